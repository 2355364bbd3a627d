"""What `draftwork.django` and `draftwork.sqlalchemy` share: a record in tables, as one document.

orm       all that an ORM must supply: `Describer` for its models, `Database` for its rows
tables    the tree of tables that `fields` names, and its JSON Schema
reading   from rows to a document
changes   which rows two documents differ in
checking  the violations that only the database or the model can find
writing   from those changes to inserts, updates and deletes
record    `Records` and `Record`, which put it all together
"""
