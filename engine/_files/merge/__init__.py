"""The three-way merge of files. Start at files.py, which calls the rest in this order:

data.py            merges the values
files_by_line.py   tries git's merge by line, whose text is used if it has those values
trees.py           otherwise builds the text from the three syntax trees, for which
entry_matching.py  finds the entries that each merged value had in the three files, and
non_data.py        merges their comments, anchors and spelling
"""
