"""JSON values as draftwork holds them, and the few things that every layer does with them.

A caller's value is checked and copied once (`intake`, `models`) into read-only containers
(`frozen`), which snapshots then share. `equality` compares them as JSON does, `places` names their
parts, and `edits` is the one way to make a new snapshot from an old one.
"""
