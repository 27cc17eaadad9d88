"""The console as a person finds things in it: by role, label and text."""

from playwright.sync_api import expect


class Console:
    """`page_errors` gathers script errors, policy violations, and requests to other servers."""

    def __init__(self, page, server):
        self.page = page
        self.page_errors = []
        self.details = page.get_by_role("complementary", name="Details")
        self.dialog = page.get_by_role("dialog").last

        def on_message(message):
            if "Content Security Policy" in message.text:
                self.page_errors.append(message.text)

        def on_request(request):
            if not request.url.removeprefix("blob:").startswith(server.http_url):
                self.page_errors.append(request.url)

        page.on("pageerror", lambda error: self.page_errors.append(error.stack))
        page.on("console", on_message)
        page.on("request", on_request)

    def sign_in(self, name, password):
        self.fill({"User name": name, "Password": password})
        self.page.keyboard.press("Enter")

    def go(self, name):
        self.page.get_by_role("navigation").get_by_role("link", name=name).click()

    def row(self, name):
        """The row of the page's tree or table that has a cell with just this text."""
        cell = self.page.get_by_text(name, exact=True)
        return self.page.get_by_role("main").get_by_role("row").filter(has=cell)

    def value(self, name):
        return self.row(name).get_by_role("gridcell").nth(1)

    def select(self, name):
        self.row(name).click()
        expect(self.details.get_by_role("heading")).to_have_text(name)

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def fill(self, fields):
        """Fills in the dialog that is on top, by its labels."""
        for label, value in fields.items():
            field = self.dialog.get_by_label(label, exact=True)
            if field.evaluate("field => field.localName") == "select":
                field.select_option(label=value)
            else:
                field.fill(str(value))

    def confirm(self, action, fields=None):
        """Completes the dialog, and waits until that has worked."""
        self.fill(fields or {})
        self.press(action, self.dialog)
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def propose(self, value):
        """Starts a write to the selected tag, as far as its confirmation."""
        self.details.get_by_label("New value").fill(value)
        self.press("Write…")
