from django.db import migrations, models


class Migration(migrations.Migration):  # type: ignore[misc]
    initial = True

    operations = (
        migrations.CreateModel(
            name="Draft",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("form", models.CharField(max_length=150)),
                ("record", models.CharField(blank=True, max_length=255)),
                ("owner", models.CharField(max_length=150)),
                ("is_dirty", models.BooleanField()),
                ("updated_at", models.DateTimeField(auto_now=True)),
                ("state", models.TextField(editable=False)),
                ("pages", models.BinaryField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("owner", "form", "record"), name="draftwork_one_draft"
                    )
                ],
            },
        ),
    )
