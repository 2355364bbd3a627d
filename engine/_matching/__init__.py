"""Line up two versions of an array: which element of one is which element of the other.

`matcher.match` picks the way from the schema's rule: `by_key`, `by_content` for a sequence, as a
bag, or by position. Its answer is an `Alignment`. `script` turns that into moves, and `placement`
says where an element goes when it is put back. `words` does the same job for the words of a text,
and `sameness` says whether two values that were lined up are a change.

An alignment by content is only a good guess. Whatever carries an edit from one version to another
asks `_keyless` which of its pairs are certain.
"""
