"""Read a page of the manual as part of the document."""

from collections.abc import Collection, Iterator, Mapping

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from nlpricing.common.mathematics import pieces
from nlpricing.replication.document import blocks
from nlpricing.replication.document.blocks import Block, Runs

_STYLES = {"em": "emph", "strong": "strong"}


def read_markdown(text: str, without: Collection[str], links: Mapping[str, Runs]) -> list[Block]:
    """Return a page without its title, its links, and the sections that `without` names.

    `links` gives what to show for some of the names that the page sets as code.
    """
    # As code, a formula's underscores and backslashes are safe from the parser.
    guarded = "".join(f"`${part}$`" if formula else part for part, formula in pieces(text))
    page = SyntaxTreeNode(MarkdownIt("commonmark").enable("table").parse(guarded))
    kept, shown = [], True
    for node in page.children:
        if node.tag == "h2":
            shown = node.children[0].content not in without
        if shown and node.tag != "h1":
            kept.append(node)
    return list(_blocks(kept, links))


def _blocks(nodes: list[SyntaxTreeNode], links: Mapping[str, Runs]) -> Iterator[Block]:
    for node in nodes:
        if node.type == "heading":
            yield blocks.heading(_runs(node, links))
        elif node.type == "paragraph":
            yield blocks.paragraph(_runs(node, links))
        elif node.type.endswith("_list"):
            start = node.attrs.get("start", 1) if node.type == "ordered_list" else None
            entries = [list(_blocks(entry.children, links)) for entry in node.children]
            yield {"kind": "list", "start": start, "entries": entries}
        elif node.type == "table":
            lines = [line for part in node.children for line in part.children]
            texts = ([_runs(each, links) for each in line.children] for line in lines)
            head, *body = ([*map(blocks.cell, line)] for line in texts)
            yield blocks.grid("p" * len(head), [head], [blocks.row(c, space=True) for c in body])
        elif node.type in ("fence", "code_block"):
            for line in node.content.splitlines():
                yield blocks.paragraph(blocks.plain(line, "code"))
        else:
            yield from _blocks(node.children, links)


def _runs(node: SyntaxTreeNode, links: Mapping[str, Runs], style: str = "") -> Runs:
    if node.type == "code_inline":
        if node.content[0] == node.content[-1] == "$":
            return blocks.worded(node.content)
        return links.get(node.content) or blocks.plain(node.content, "code")
    if node.type.endswith("break"):
        return blocks.plain(" ")
    if node.type in ("text", "html_inline"):
        return blocks.plain(blocks.curled(node.content), style)
    style = _STYLES.get(node.type, style)
    return [run for child in node.children for run in _runs(child, links, style)]
