// Saves the comment when its box or the page is left. Until the server has it, the tab keeps it for a reload.
{
  const form = document.querySelector("#issuing form");
  const key = form && `comment ${form.action} ${form.period.value} ${form.dataset.author}`;

  async function save() {
    const unsaved = sessionStorage.getItem(key);
    if (!unsaved) return;
    const body = new URLSearchParams(new FormData(form));
    // Or a text that was saved before would be taken for a double click.
    body.set("save", Date.now());
    const answer = await fetch(form.action, { method: "POST", body, keepalive: true, redirect: "manual" });
    const isSaved = answer.type === "opaqueredirect";
    if (isSaved && sessionStorage.getItem(key) === unsaved) sessionStorage.removeItem(key);
  }

  if (form) {
    // With the old token and `replaces`, the text still replaces only what its writer saw.
    const fields = [form.comment, form.token, form.replaces];
    const kept = JSON.parse(sessionStorage.getItem(key));
    const shown = [form.comment, ...document.querySelectorAll("#issuing blockquote")].map((box) => box.textContent);
    if (shown.includes(kept?.[0].trim())) sessionStorage.removeItem(key);
    else kept?.forEach((value, at) => (fields[at].value = value));
    save();
    form.addEventListener("input", () => sessionStorage.setItem(key, JSON.stringify(fields.map((f) => f.value))));
    form.addEventListener("submit", () => sessionStorage.removeItem(key));
    form.addEventListener("change", save);
    document.addEventListener("visibilitychange", save);
  }
}
