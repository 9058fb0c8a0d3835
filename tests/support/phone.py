"""Measures a page in a browser, as the reader of a phone meets it."""

PHONE_WIDTHS = (360, 390)

# Gives a sentence for each thing that is off the screen, cut, covered or too small to read.
_FAULTS = """async () => {
    for (const folded of document.querySelectorAll("details")) folded.open = true;
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    const NUMBER = ":is(span, i)[data-figure]";
    const screen = document.documentElement.clientWidth, faults = [];
    const shown = (selector, within = document) =>
        [...within.querySelectorAll(selector)].filter((element) => element.getClientRects().length);
    if (document.documentElement.scrollWidth > screen) faults.push("the page scrolls sideways");

    for (const element of shown(`td, th, ${NUMBER}, .tile, svg`)) {
        const box = element.getBoundingClientRect();
        if (box.left < -0.5 || box.right > screen + 0.5) faults.push(`off the screen: ${element.textContent}`);
        const cell = element.matches(NUMBER) && element.closest("td, .tile");
        if (cell && box.right > cell.getBoundingClientRect().right + 1) faults.push(`spills: ${element.textContent}`);
    }
    for (const chart of shown(".chart svg")) {
        const frame = chart.getBoundingClientRect(), earlier = [];
        const size = chart.getAttribute("font-size") * frame.width / chart.viewBox.baseVal.width;
        if (size < 11) faults.push(`text of ${size}px: ${chart.ariaLabel}`);
        for (const text of shown("text", chart)) {
            const box = text.getBoundingClientRect(), label = text.textContent;
            const overhangs = [frame.left - box.left, box.right - frame.right, frame.top - box.top];
            if (Math.max(...overhangs, box.bottom - frame.bottom) > 1) faults.push(`cut: ${label}`);
            for (const [other, otherLabel] of earlier) {
                const across = Math.min(box.right, other.right) - Math.max(box.left, other.left);
                const down = Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top);
                if (across > 1 && down > 3) faults.push(`${label} covers ${otherLabel}`);
            }
            earlier.push([box, label]);
        }
    }
    return faults;
}"""


def faults_at(page, width):
    """What is wrong with a page that is open in the browser, on a screen of this width."""
    page.set_viewport_size({"width": width, "height": 740})
    return page.evaluate(_FAULTS)
