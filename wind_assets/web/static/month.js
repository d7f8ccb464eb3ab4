// Saves the comment when its box is left, so that following a link does not lose it.
{
  const comment = document.querySelector("#issuing textarea");
  let saves = 0;
  comment?.addEventListener("change", () => {
    const body = new URLSearchParams(new FormData(comment.form));
    // Or a text that was saved before would be taken for a double click.
    body.set("save", ++saves);
    fetch(comment.form.action, { method: "POST", body, keepalive: true, redirect: "manual" });
  });
}
