"""The manual, in a window of its own. It comes with pvlab, and nothing is fetched."""

import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QImage, QTextBlock, QTextCharFormat, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QTextBrowser, QWidget

from pvlab.errors import InputError
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.theme import colours

_BESIDE_PACKAGE = Path(__file__).parents[2]
_PLACES = ("pvlab_manual", "docs")  # as installed from a wheel, and in a checkout
_CONTENTS, _WIDTH, _HEIGHT, _PICTURE_WIDTH = "index.md", 900, 640, 780


def read_page(name: str) -> tuple[str, dict[str, QImage]]:
    """A page's Markdown and its pictures. `name` counts from the manual's own folder, and cannot leave it."""
    folders = [_BESIDE_PACKAGE / place for place in _PLACES]
    folder = next((one.resolve() for one in folders if (one / "how-to" / "technician.md").is_file()), None)
    if folder is None:
        raise InputError("The manual is not in this installation. Install pvlab again.")
    if not (path := (folder / name).resolve()).is_relative_to(folder) or path.suffix != ".md" or not path.is_file():
        raise InputError(f"The manual has no page {name}. Choose Contents.")
    text = path.read_text(encoding="utf-8")
    if name == _CONTENTS:
        pages = {page: page.read_text(encoding="utf-8").partition("\n")[0] for page in sorted(folder.glob("*/*.md"))}
        text += "\n## All pages\n\n"
        text += "".join(f"- [{title[2:]}]({page.relative_to(folder).as_posix()})\n" for page, title in pages.items())
    return text, {link: QImage(str(path.parent / link)) for link in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", text)}


class HelpDialog(dialogs.Dialog):
    def __init__(self, parent: QWidget, jobs: Jobs, topic: str) -> None:
        """`topic` is a page, and after a # perhaps one of its headings."""
        super().__init__(parent, "Help")
        self._jobs, self._visited = jobs, list[str]()
        self.page = QTextBrowser(openLinks=False)
        self.page.anchorClicked.connect(self._follow)
        self.back = widgets.button("Back", self._go_back)
        contents = widgets.button("Contents", lambda: self.open_topic(_CONTENTS))
        self.setMinimumHeight(min(_HEIGHT, self.screen().availableSize().height() - 60))
        buttons: list[QWidget | None] = [self.back, contents, widgets.STRETCH, widgets.button("Close", self.accept)]
        self.present(self.page, buttons=buttons, grow=self.page, width=_WIDTH)
        self.heading.hide()
        self.setWindowTitle("pvlab help")
        self.open_topic(topic)

    def open_topic(self, topic: str) -> None:
        name, _, anchor = topic.partition("#")
        self._visited.append(topic)
        self.back.setEnabled(len(self._visited) > 1)
        show = self.while_open(lambda page: self._show(page[0], page[1], anchor))
        self._jobs.submit(lambda: read_page(name), show, self.while_open(self.page.setPlainText))

    def _go_back(self) -> None:
        self._visited.pop()
        self.open_topic(self._visited.pop())

    def _follow(self, link: QUrl) -> None:
        if link.isRelative():
            self.open_topic(QUrl(f"/{self._visited[-1]}").resolved(link).toString().lstrip("/"))

    def _show(self, text: str, pictures: dict[str, QImage], anchor: str) -> None:
        document, ratio = self.page.document(), self.devicePixelRatio()
        document.setDocumentMargin(16)
        document.setMarkdown(
            text, QTextDocument.MarkdownFeature.MarkdownNoHTML | QTextDocument.MarkdownFeature.MarkdownDialectGitHub
        )
        for link, picture in pictures.items():
            fitted = picture.scaledToWidth(
                round(ratio * min(picture.width(), _PICTURE_WIDTH)), Qt.TransformationMode.SmoothTransformation
            )
            fitted.setDevicePixelRatio(ratio)
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(link), fitted)
        _give_air(document)
        _name_headings(document)
        document.markContentsDirty(0, document.characterCount())
        self.page.verticalScrollBar().setValue(0)
        self.page.scrollToAnchor(anchor)


def _blocks(document: QTextDocument) -> Iterator[QTextBlock]:
    block = document.begin()
    while block.isValid():
        yield block
        block = block.next()


def _name_headings(document: QTextDocument) -> None:
    """As the manual's links do."""
    for block in _blocks(document):
        if block.blockFormat().headingLevel():
            cursor, name = QTextCursor(block), QTextCharFormat()
            name.setAnchor(True)
            name.setAnchorNames([re.sub(r"[^\w\- ]", "", block.text()).lower().replace(" ", "-")])
            cursor.movePosition(QTextCursor.MoveOperation.NextCharacter, QTextCursor.MoveMode.KeepAnchor)
            cursor.mergeCharFormat(name)


def _give_air(document: QTextDocument) -> None:
    """Qt sets Markdown with no room round its headings or in its tables."""
    for block in _blocks(document):
        if (form := block.blockFormat()).headingLevel():
            form.setTopMargin(18)
            form.setBottomMargin(8)
            QTextCursor(block).setBlockFormat(form)
    for table in document.rootFrame().childFrames():
        if isinstance(table, QTextTable):
            look = table.format()
            look.setCellPadding(5)
            look.setBorderBrush(QColor(colours().edge))
            look.setBottomMargin(10)
            table.setFormat(look)
