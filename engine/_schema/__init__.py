"""What a schema says about each place: compiled once, then looked up or validated against.

    pydantic model --model_schema--> JSON Schema --nodes--> Subschema graph --shape--> Shape

The rest of the library walks a document with a `Shape` beside it, and never reads a keyword.
Validation is apart from all that: `validator` hands the JSON Schema itself to jsonschema, and
`instances` asks the model.

To add a keyword, with `x-text` as the example to search for:

1. `nodes.py`: give `Subschema` a field, and fill it in `_read_rules`. `_keyword` checks its type.
   If a walk should skip the parts of a document that lack it, add a `Mark` in `_read_marks` too.
2. `shape.py`: give `Shape` a property that combines the subschemas at one place, as `text` does.
   A keyword that says how arrays are matched goes into `ArrayRule` and `_stated_rule` instead,
   and one that qualifies a key into `KeySpec` in `rule.py`.
3. Read that property in the package whose behaviour changes. Mind that `is_dirty`, `save` and
   reviews all ask the differ, so what it passes over is not saved on its own either.
4. `rule.py`: if `Schema.rule_at` should report it, add it to `Rule` and fill it in `Shape.rule`.
5. `draftwork/schema/_markers.py` (`schema/` in the checkout): for pydantic models, add a marker
   or an argument of `Key`. Export a new marker from the `__init__.py` beside it.
6. Test it in `tests/schema/`, and describe it in the manual.

A keyword that only makes values invalid needs none of this. It belongs in `keywords.py`.
"""
