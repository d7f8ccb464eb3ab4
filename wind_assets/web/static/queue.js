// Selecting matters. The forms work without this; it adds "select all", a count, Enter, and checks before sending.
for (const form of document.querySelectorAll("form.acting")) {
  const ticks = [...form.querySelectorAll("input[type=checkbox][name=matter]")];
  const all = form.querySelector("input.all");
  const buttons = form.querySelectorAll("button[name=action]");

  function showSelection() {
    const count = ticks.filter((tick) => tick.checked).length;
    all.checked = count === ticks.length;
    all.indeterminate = count > 0 && count < ticks.length;
    form.querySelector("output").value = count ? `${count} selected` : "Tick what to act on";
    for (const button of buttons) button.disabled = !count;
  }

  if (ticks.length) {
    all.hidden = false;
    form.addEventListener("change", ({ target }) => {
      if (target === all) for (const tick of ticks) tick.checked = all.checked;
      showSelection();
    });
    addEventListener("pageshow", showSelection);
    showSelection();
  }

  form.addEventListener("keydown", ({ key, isComposing, target: { dataset } }) => {
    if (key === "Enter" && !isComposing && dataset.enter) form.querySelector(`button[value=${dataset.enter}]`).click();
  });

  for (const button of buttons) {
    button.addEventListener("click", () => {
      for (const field of form.elements) field.required = field.name === button.dataset.needs;
    });
  }
}
