"""Elements without identity: those of sequences, of arrays with no rule, and keyless rows.

To carry an edit from one version of an array to another, we must know which element is which.
Keys say so at once. Without them, only content does, and one module decides what that proves:

    signs     what sets an element apart from its siblings
    policy    when such signs prove that two elements are the same
    pairing   the policy applied to two whole arrays
    guesses   what an element may have become, where nothing proves it

A guess may label a diff or choose a place, but only the policy carries an edit. Each `for_...`
module adds what one caller knows besides content, such as a lens's memory of its own edits.
"""
