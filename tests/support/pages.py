"""Reads a report as its reader would."""

from html.parser import HTMLParser

VOID = ("meta", "link", "col", "br", "img")


class Page(HTMLParser):
    """A page's figures, its links, and the text that is in no figure or chart."""

    def __init__(self, html):
        super().__init__()
        self.figures, self.links, self.tags, self._words, self._open = {}, [], set(), [], []
        self.feed(html.decode())
        self.text = " ".join("".join(self._words).replace("\u2060", "").split())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("href", "src") if name in attributes]
        if tag not in VOID:
            self._open.append(attributes.get("data-figure", tag))

    def handle_endtag(self, tag):
        if tag not in VOID:
            self._open.pop()

    def handle_data(self, data):
        if figure := next((each for each in self._open if len(each) == 20), None):
            self.figures[figure] = data
        elif not {"style", "script", "svg"} & set(self._open):
            self._words.append(data)
