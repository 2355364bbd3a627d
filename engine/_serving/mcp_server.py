"""Serve a toolset by the Model Context Protocol, over standard input and output."""

import asyncio
from importlib.metadata import version

from mcp import types
from mcp.server.lowlevel import Server
from mcp.server.stdio import stdio_server

from draftwork.tools import Toolset


def serve_tools(toolset: Toolset, file_name: str) -> None:
    """Returns when the client closes standard input."""

    async def list_tools(_context: object, _page: object) -> types.ListToolsResult:
        tools = [
            types.Tool(**tool, annotations=_hints(is_read_only=tool["name"] != "edit"))
            for tool in toolset.tools
        ]
        return types.ListToolsResult(tools=tools)

    async def call_tool(
        _context: object, call: types.CallToolRequestParams
    ) -> types.CallToolResult:
        result = await asyncio.to_thread(toolset.call, call.name, call.arguments)
        text = types.TextContent(type="text", text=result.text)
        return types.CallToolResult(content=[text], is_error=result.is_error)

    server: Server[object] = Server(
        "draftwork",
        version=version("draftwork"),
        instructions=f"These tools draft edits to {file_name}. The file itself changes only when "
        "the user accepts them, on the page that `draftwork review` serves for it.",
        on_list_tools=list_tools,
        on_call_tool=call_tool,
    )

    async def run() -> None:
        async with stdio_server() as (incoming, outgoing):
            await server.run(incoming, outgoing, server.create_initialization_options())

    asyncio.run(run())


def _hints(*, is_read_only: bool) -> types.ToolAnnotations:
    return types.ToolAnnotations(
        read_only_hint=is_read_only, destructive_hint=False, open_world_hint=False
    )
