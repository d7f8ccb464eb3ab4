// The timeline: selecting by pointer and keys, and keeping the preview in line with the form.
"use strict";

const form = document.getElementById("allocation");
const chart = document.getElementById("ledger");
const allocate = document.getElementById("allocate");
const MINUTE = 60000;
const REACH_PIXELS = 12;
const SNAP_PIXELS = 6;
const GLANCE_MS = 250; // A key that comes sooner after a page is drawn was meant for the page before.
const PAUSE_MS = 1500; // So is every key that follows such a one, until the typing pauses.

// --- The preview ---

let latest = 0; // Counts the form's changes, so that the answer to an earlier one is dropped.
let loading = Promise.resolve();

async function fetchPart(id, address, options) {
  let problem = "The workbench does not answer. Reload the page.";
  try {
    const text = await (await fetch(address, options)).text();
    const answer = new DOMParser().parseFromString(text, "text/html");
    if (answer.getElementById(id)) return answer.getElementById(id);
    problem = answer.querySelector(".problem")?.textContent ?? problem;
  } catch {
    // The sentence above says so.
  }
  const part = Object.assign(document.createElement("div"), { id });
  part.append(Object.assign(document.createElement("p"), { className: "notice problem", textContent: problem }));
  return part;
}

async function showEffect(change) {
  if (!form.elements.previewed || change !== latest) return;
  const effect = document.getElementById("effect");
  if (!effect.hasChildNodes()) effect.textContent = "The effect is being worked out.";
  const body = new FormData(form);
  const part = await fetchPart("effect", allocate.dataset.effect, { method: "POST", body });
  if (change !== latest) return;
  effect.replaceChildren(...part.childNodes);
}

function makeStale() {
  form.elements.previewed?.remove();
  document.getElementById("selection").classList.add("stale");
  document.getElementById("effect")?.replaceChildren();
  return ++latest;
}

// Selects what `chosen` says, a stop or a span, and fills in the fields; without it, what the fields say.
function select(chosen) {
  const change = makeStale();
  const fields = new FormData(form);
  const names = chosen ? ["category", "seen"] : ["category", "seen", "stop", "also", "start", "end", "turbines"];
  const query = new URLSearchParams([...fields].filter(([name]) => names.includes(name)).concat(Object.entries(chosen ?? {})));
  loading = fetchPart("selection", `${form.dataset.selection}?${query}`).then((part) => {
    if (change !== latest) return;
    const focused = document.activeElement.name === "also" && document.activeElement.value;
    document.getElementById("selection").replaceWith(part);
    if (focused) part.querySelector(`[name=also][value="${focused}"]`)?.focus();
    readSelection(Boolean(chosen));
    if (allocate) allocate.disabled = !form.elements.previewed;
    setTimeout(showEffect, 120, change);
  });
}

// A category's key may follow a click before the click's answer has filled in the fields.
let unanswered = null;
function choose(chosen) {
  unanswered = chosen;
  select(chosen);
}

// A page that is being left takes no keys, and shows that.
const isBusy = () => form.ariaBusy === "true";
const setBusy = (busy) => (form.ariaBusy = String(busy));

async function send() {
  if (isBusy()) return;
  setBusy(true);
  if (document.getElementById("selection").classList.contains("stale")) await loading;
  if (form.elements.previewed) return form.requestSubmit(allocate);
  setBusy(false);
  if (form.elements.category.value) form.querySelector(".notice")?.scrollIntoView({ block: "nearest" });
  // A category's key that fell between two pages has reached neither.
  else if (performance.now() < 2 * PAUSE_MS) dropTypedAhead();
  else document.getElementById("effect").textContent = "Nothing was recorded. Choose a category first.";
}

// --- The chart ---

const view = chart && { start: Number(chart.dataset.start), end: Number(chart.dataset.end) };
const turbines = chart && JSON.parse(chart.dataset.turbines);
const bars = [...document.querySelectorAll("[data-span]")]
  .map((bar) => bar.dataset.span.split(" "))
  .map(([row, start, end, stop]) => ({ rows: [Number(row)], start: Number(start), end: Number(end), stop }))
  .sort((one, other) => one.start - other.start || one.rows[0] - other.rows[0]);
let selected = null; // Its rows, start and end.

const timePerPixel = () => (view.end - view.start) / chart.getBoundingClientRect().width;
const step = () => (view.end - view.start > 4 * 1440 * MINUTE ? 60 : 10) * MINUTE;
const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);
const least = (items, measure) => items.reduce((best, item) => (!best || measure(item) < measure(best) ? item : best), null);
const distance = (bar, time) => Math.max(bar.start - time, time - bar.end, 0);

function rowsBetween(one, other) {
  return turbines.map((_, row) => row).filter((row) => row >= Math.min(one, other) && row <= Math.max(one, other));
}

function mark(spans) {
  const height = chart.height.baseVal.value / turbines.length;
  const percent = (time) => clamp((100 * (time - view.start)) / (view.end - view.start), 0, 100);
  const margin = (100 * 3 * timePerPixel()) / (view.end - view.start);
  const boxes = spans.flatMap(({ rows, start, end }) =>
    rows.filter((row) => !rows.includes(row - 1)).map((row) => {
      let count = 1; // Rows that adjoin share a box.
      while (rows.includes(row + count)) count++;
      const box = document.createElementNS(chart.namespaceURI, "rect");
      const width = percent(end) - percent(start) + 2 * margin;
      const place = { x: `${percent(start) - margin}%`, width: `${width}%`, y: row * height + 1, height: count * height - 2 };
      for (const [name, value] of Object.entries(place)) box.setAttribute(name, value);
      return box;
    }),
  );
  document.getElementById("marks").replaceChildren(...boxes);
}

function readSelection(fillsFields) {
  const shown = JSON.parse(document.getElementById("selection").dataset.selected ?? "null");
  unanswered = null;
  if (fillsFields) for (const name of ["start", "end", "turbines"]) form.elements[name].value = shown?.fields[name] ?? "";
  const rows = turbines.flatMap((name, row) => (!shown?.turbines.length || shown.turbines.includes(name) ? [row] : []));
  selected = shown && { rows, start: shown.start, end: shown.end };
  mark(shown ? [selected, ...bars.filter((bar) => shown.also.includes(bar.stop))] : []);
}

function showRow(row) {
  const [box, name] = [chart.parentElement, chart.previousElementSibling.children[row]];
  const top = name && name.getBoundingClientRect().top - box.getBoundingClientRect().top;
  if (top < 30 || top > box.clientHeight - 30) box.scrollTop += top - box.clientHeight / 2;
}

function chooseSpan(span) {
  mark([(selected = span)]);
  if (span.stop) return choose({ stop: span.stop });
  const isAll = span.rows.length > 1 && span.rows.length === Number(chart.dataset.all);
  const [start, end] = [span.start, span.end].map((time) => new Date(time).toISOString());
  choose({ start, end, turbines: isAll ? "all" : span.rows.map((row) => turbines[row]).join(", ") });
}

function pointAt(event) {
  const box = chart.getBoundingClientRect();
  const row = Math.floor(((event.clientY - box.top) / box.height) * turbines.length);
  const time = view.start + (event.clientX - box.left) * timePerPixel();
  return { row: clamp(row, 0, turbines.length - 1), time: clamp(time, view.start, view.end) };
}

// The span between two points. Each end snaps to a bar's edge if one is near, and otherwise to a round time.
function dragged(one, other) {
  const rows = rowsBetween(one.row, other.row);
  const snapped = (time, side) => {
    const bar = least(bars.filter((bar) => rows.includes(bar.rows[0])), (bar) => Math.abs(bar[side] - time));
    const isNear = bar && Math.abs(bar[side] - time) <= SNAP_PIXELS * timePerPixel();
    return isNear ? bar[side] : Math.round(time / step()) * step();
  };
  const start = snapped(Math.min(one.time, other.time), "start");
  const end = snapped(Math.max(one.time, other.time), "end");
  return { rows, start, end: end > start ? end : start + step() };
}

function watchPointer() {
  let first = null;
  const isDrag = (point) => Math.abs(point.time - first.time) > SNAP_PIXELS * timePerPixel();
  chart.addEventListener("click", (event) => event.preventDefault());
  chart.addEventListener("dragstart", (event) => event.preventDefault());
  chart.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    first = pointAt(event);
    chart.setPointerCapture(event.pointerId);
  });
  chart.addEventListener("pointermove", (event) => first && isDrag(pointAt(event)) && mark([dragged(first, pointAt(event))]));
  chart.addEventListener("pointercancel", () => {
    first = null;
    readSelection(false);
  });
  chart.addEventListener("pointerup", (event) => {
    if (!first) return;
    const point = pointAt(event);
    // Within a pixel or two the shorter bar wins, or a short stop beside a long one could not be hit.
    const pixels = (bar) => distance(bar, point.time) / timePerPixel();
    const near = bars.filter((bar) => bar.rows[0] === point.row && pixels(bar) <= REACH_PIXELS);
    const bar = least(near, (bar) => pixels(bar) + Math.min((bar.end - bar.start) / timePerPixel() / 4, 2));
    if (isDrag(point)) chooseSpan(dragged(first, point));
    else if (bar) chooseSpan(bar);
    first = null;
  });
}

// --- Keys ---

function move(across, down) {
  const [row, time] = selected ? [selected.rows[0], selected.start] : [-1, -Infinity];
  let bar;
  if (down) {
    const beyond = bars.filter((bar) => down * (bar.rows[0] - row) > 0);
    const nextRow = least(beyond, (bar) => Math.abs(bar.rows[0] - row))?.rows[0];
    bar = least(beyond.filter((bar) => bar.rows[0] === nextRow), (bar) => distance(bar, Math.max(time, view.start)));
  } else {
    const beyond = bars.filter((bar) => !selected || (bar.rows[0] === row && across * (bar.start - time) > 0));
    bar = beyond.at(across > 0 ? 0 : -1);
  }
  if (!bar) return;
  chooseSpan(bar);
  showRow(bar.rows[0]);
}

function stretch(across, down) {
  if (!selected?.rows.length) return;
  const { rows, start, end } = selected;
  const last = clamp(rows.at(-1) + down, rows[0], turbines.length - 1);
  const later = end + across * step();
  chooseSpan({ rows: rowsBetween(rows[0], last), start, end: later > start ? later : end });
}

function toggleTogether() {
  const boxes = [...form.querySelectorAll("[name=also]")];
  const wanted = !boxes.every((box) => box.checked);
  for (const box of boxes) box.checked = wanted;
  if (boxes.length) select(unanswered);
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

let arming;
function takeChoicesAfter(milliseconds) {
  delete form.dataset.shown;
  clearTimeout(arming);
  arming = setTimeout(() => {
    form.dataset.shown = "true";
    if (!isBusy()) sessionStorage.removeItem("typedAhead");
  }, milliseconds);
}

// Dropping only some of the keys typed ahead would give the others to the wrong stops.
function dropTypedAhead() {
  sessionStorage.setItem("typedAhead", "true");
  document.getElementById("dropped").hidden = false;
  takeChoicesAfter(PAUSE_MS);
}

function onKey(event) {
  const { target, key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const isTyping = target.matches("input:not([type=radio], [type=checkbox]), select, textarea");
  const control = [...document.querySelectorAll("[data-key]")].find((control) => control.dataset.key === key.toLowerCase());
  const isChoice = key === "Enter" || control?.type === "radio" || control?.name === "seen";
  if (isBusy() && key === "Escape") return setBusy(false); // The browser stops loading.
  if (isBusy() ? isChoice || control || key in ARROWS || key.toLowerCase() === "t" : isChoice && !isTyping && !form.dataset.shown) {
    if (control?.type === "radio" || !isBusy()) dropTypedAhead();
    return event.preventDefault();
  }
  if (key === "Enter" && !target.matches("a, button, summary") && (!target.form || target.form === form)) {
    // In a field of the span, Enter asks for the preview. It takes another to allocate.
    if (target.closest(".span")) {
      chart.focus({ preventScroll: true });
      if (!form.elements.previewed) select(unanswered);
    } else if (allocate && !event.repeat) send();
  } else if (key === "Escape") isTyping ? chart.focus({ preventScroll: true }) : choose({});
  else if (isTyping) return;
  else if (key in ARROWS && (target === chart || target === document.body)) (event.shiftKey ? stretch : move)(...ARROWS[key]);
  else if (key.toLowerCase() === "t") toggleTogether();
  else if (control?.type === "text") control.focus();
  else if (control) {
    if (event.repeat && control.matches("button, [name=seen]")) return;
    control.click();
    if (control.matches("input")) chart.focus({ preventScroll: true });
    else setBusy(true);
  } else return;
  event.preventDefault();
}

if (chart) {
  let typing;
  watchPointer();
  readSelection(false);
  showRow(selected?.rows[0]);
  document.addEventListener("keydown", onKey);
  requestAnimationFrame(() => (sessionStorage.getItem("typedAhead") ? dropTypedAhead() : takeChoicesAfter(GLANCE_MS)));
  addEventListener("beforeunload", () => setBusy(true));
  addEventListener("pageshow", (event) => event.persisted && setBusy(false));
  form.addEventListener("input", ({ target }) => {
    if (target.name === "note") return;
    clearTimeout(typing);
    if (!target.closest(".span")) return select(unanswered);
    unanswered = null;
    makeStale();
    typing = setTimeout(select, 600);
  });
  allocate?.addEventListener("click", (event) => {
    event.preventDefault();
    send();
  });
}
if (allocate) showEffect(latest);
