"""What `draftwork mcp` and `draftwork review` run. It needs the extra `mcp`.

file_draft   the draft that lies beside a file, which both share
mcp_server   the tools, over standard input and output
review_page  the cards, with buttons that write to the file
review_server  the loopback server for that page, and its guard
"""
