"""Ways to look at a page in Chromium."""


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true; })")
    settle(page)


def picture(page, chart):
    return page.locator(f"#{chart} canvas").evaluate("canvas => canvas.toDataURL()")


def tooltip(page, chart, across, down):
    canvas = page.locator(f"{chart} canvas")
    box = canvas.bounding_box()
    canvas.hover(position={"x": across * box["width"], "y": down * box["height"]})
    return " ".join(page.locator("#vg-tooltip-element.visible").inner_text().split())
