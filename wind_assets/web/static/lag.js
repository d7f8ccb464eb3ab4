// Keeps the notice on tables that are behind current. It never reloads by itself, as somebody may be typing.
(() => {
  const notice = document.getElementById("lag");
  let shown = "";

  async function ask() {
    const answer = document.hidden ? null : await fetch(notice.dataset.source).catch(() => null);
    if (answer?.redirected || answer?.status < 500 && !answer.ok) return; // The login has ended.
    const html = answer?.ok ? (await answer.text()).trim() : null;
    if (html === "") return offerReload();
    if (html && html !== shown) notice.innerHTML = shown = html;
    setTimeout(ask, 2000);
  }

  function offerReload() {
    const line = notice.querySelector("p");
    const link = Object.assign(document.createElement("a"), { href: location.href, textContent: "reload" });
    link.addEventListener("click", (event) => {
      event.preventDefault();
      location.reload();
    });
    line.className = line.className === "quiet" ? "quiet" : "notice done";
    line.replaceChildren("Up to date now: ", link);
    notice.replaceChildren(line);
  }

  setTimeout(ask, 2000);
})();
