"""The manual, as the gateway serves it."""

import functools
import html.parser
import urllib.parse

import pytest

from harness.browser import Browser
from harness.gateway import ROOT
from harness.rigs import strip

PAGES = ["/manual/index.html", *(f"/manual/{path.stem}.html" for path in sorted(ROOT.glob("docs/*.md")))]


class Page(html.parser.HTMLParser):
    def __init__(self, gateway, path):
        super().__init__()
        self.links, self.anchors = [], []
        self.response = gateway.request("GET", path, headers={})
        assert self.response.status == 200, path
        if self.response.headers["Content-Type"].startswith("text/html"):
            self.feed(self.response.body.decode())

    def handle_starttag(self, _, attributes):
        self.links += [value for name, value in attributes if name in ("href", "src")]
        self.anchors += [value for name, value in attributes if name == "id"]


def test_every_page_is_served_without_the_token_and_every_link_resolves(start):
    fetch = functools.cache(functools.partial(Page, start(strip(), token="correct horse battery")))
    for path in PAGES:
        page = fetch(path)
        assert len(set(page.anchors)) == len(page.anchors), path
        targets = [urllib.parse.urlsplit(urllib.parse.urljoin(path, link)) for link in page.links]
        assert {target.path for target in targets} >= set(PAGES)
        for target in (target for target in targets if not target.scheme):
            anchors = fetch(target.path).anchors
            assert not target.fragment or target.fragment in anchors, f"{path} links to {target.geturl()}"
    assert fetch("/manual/dashboard.png").response.headers["Content-Type"] == "image/png"
    assert "(<code>web/proxy.c</code> in the source)" in fetch("/manual/security.html").response.body.decode()


def test_the_manual_is_found_without_its_slash(start):
    response = start(strip(), token="correct horse battery").request("GET", "/manual", headers={})
    assert (response.status, urllib.parse.urljoin("/lights/manual", response.headers["Location"])) == (301, "/lights/manual/")


@pytest.mark.xdist_group("chromium")
def test_each_page_of_the_dashboard_leads_to_its_part_which_a_phone_can_read(start, stack, tmp_path):
    gateway = start(strip(), token="correct horse battery")
    browser = stack.enter_context(Browser(tmp_path)).phone()

    def check_links(anchor):
        browser.find(f"a.help[href$='#{anchor}']")
        for link in browser.script("return [...document.querySelectorAll('a[href]:not([href^=\"#\"])')].map((a) => a.href)"):
            target = urllib.parse.urlsplit(link)
            if "/manual/" in target.path:
                assert target.fragment in ["", *Page(gateway, target.path).anchors], link

    browser.open(gateway.port).find(".login")
    check_links("logging-in")
    browser.log_in(gateway.token)
    for name in ["overview", "fixtures", "hardware", "inputs", "settings"]:
        browser.open(gateway.port, name)
        check_links(name)

    for path in PAGES:
        browser.driver.get(f"http://127.0.0.1:{gateway.port}{path}")
        assert browser.script("return document.documentElement.scrollWidth") <= 360, path
    for path, scheme in [("", "light"), ("security.html", "dark")]:
        browser.phone(scheme).driver.get(f"http://127.0.0.1:{gateway.port}/manual/{path}")
        assert browser.axe() == []
    browser.tap(browser.find("a", "Dashboard"))
    browser.find(".verdict")
    assert browser.errors() == []
