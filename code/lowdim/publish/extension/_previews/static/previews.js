// Shows the target of a link in a card: on hover, on keyboard focus, or on a tap.
// Such a link has data-preview="PAGE", and _previews/PAGE.js holds that page's targets.
"use strict";

const Previews = (() => {
  const TARGETS = "div.proof, div.exercise, div.math, figure, table";
  const LEFT_OUT = "details, .cite-box, .headerlink, script";
  const [OPEN_DELAY, CLOSE_DELAY, MARGIN] = [180, 260, 8];
  const root = new URL(document.documentElement.dataset.content_root, location.href);
  const [scripts, pages] = [new Map(), new Map()];
  let card, shown, wanted, wantedBy, timer, pointer, returning;
  let queue = Promise.resolve(); // MathJax must finish one card before it starts another

  function load(path) {
    if (!scripts.has(path)) {
      const script = Object.assign(document.createElement("script"), { src: new URL(path, root) });
      scripts.set(path, new Promise((onload, onerror) => Object.assign(script, { onload, onerror })));
      scripts.get(path).catch(() => scripts.delete(path));
      document.head.append(script);
    }
    return scripts.get(path);
  }

  async function typeset(element) {
    if (!element.querySelector(".math")) return;
    if (!window.MathJax) await load("_previews/mathjax.js");
    if (Previews.typesetter) await load(Previews.typesetter);
    else if (document.readyState !== "complete") await new Promise((done) => addEventListener("load", done));
    await MathJax.startup.promise;
    await MathJax.typesetPromise([element]);
  }

  /** A copy of a target for use on this page: without its folds and ids, and with whole addresses. */
  function copy(target, address) {
    const element = target.cloneNode(true);
    for (const part of element.querySelectorAll(LEFT_OUT)) part.remove();
    for (const part of [element, ...element.querySelectorAll("*")]) {
      part.removeAttribute("id");
      part.removeAttribute("loading");
      for (const name of ["href", "src", "srcset"]) {
        if (part.hasAttribute(name)) part.setAttribute(name, new URL(part.getAttribute(name), address));
      }
    }
    return element;
  }

  function nameOf(target) {
    const number = (element, selector) => element?.querySelector(selector)?.firstChild.textContent.trim();
    if (!target.matches("div.math")) return number(target, ".caption-number") ?? "it";
    return `equation ${number(target, ".eqno") ?? ""}`;
  }

  /** The section's title, after the statement of which an equation is a part. */
  function placeOf(target, title) {
    const within = target.parentElement?.closest(TARGETS);
    const pieces = `${within ? `In ${nameOf(within)} · ` : ""}${title.replace(/^\w\.\d/, "§$&")}`.split("$");
    const formula = (tex) => Object.assign(document.createElement("span"), { className: "math", textContent: `\\(${tex}\\)` });
    return pieces.map((piece, i) => (i % 2 ? formula(piece) : piece));
  }

  function makeCard() {
    card = Object.assign(document.createElement("div"), { id: "reference-preview", className: "preview", hidden: true });
    card.setAttribute("role", "dialog");
    card.setAttribute("popover", "manual");
    card.innerHTML = `<div class="preview-bar"><span class="preview-place"></span>
      <button type="button" aria-label="Close the preview">×</button></div>
      <div class="preview-body" id="reference-preview-body" tabindex="0"></div>
      <div class="preview-bar"><a class="preview-go"></a>
      <span class="preview-keys"><kbd>↓</kbd> to enter, <kbd>Esc</kbd> to close</span></div>`;
    card.querySelector("button").addEventListener("click", () => close());
    card.addEventListener("click", (event) => event.target.closest("a") && close(false));
    (document.querySelector("article") ?? document.body).append(card);
    new ResizeObserver(place).observe(card);
  }

  /** Put the card under or over its link, inside the window. After a tap the style sheet places it. */
  function place() {
    if (!shown || shown.by === "touch") return;
    const lines = [...shown.link.getClientRects()];
    if (!lines.length) return close();
    const [top, bottom] = [lines[0].top, lines.at(-1).bottom];
    const { clientWidth: width, clientHeight: height } = document.documentElement;
    const [above, below] = [top - 2 * MARGIN, height - bottom - 2 * MARGIN];
    const body = card.querySelector(".preview-body");
    const needed = card.offsetHeight - body.clientHeight + body.scrollHeight;
    const down = needed <= below || below >= above;
    const clamp = (value, most) => Math.max(MARGIN, Math.min(value, most - MARGIN));
    card.style.maxHeight = `${Math.min(Math.max(down ? below : above, 160), height - 2 * MARGIN)}px`;
    card.style.top = `${clamp(down ? bottom + MARGIN : top - MARGIN - card.offsetHeight, height - card.offsetHeight)}px`;
    const column = card.parentElement.getBoundingClientRect();
    const left = Math.min((lines[0].left + lines[0].right - card.offsetWidth) / 2, column.right - card.offsetWidth);
    card.style.left = `${clamp(Math.max(left, column.left), width - card.offsetWidth)}px`;
  }

  async function fill(link, by) {
    if (wanted !== link) return;
    const { title, template } = pages.get(link.dataset.preview);
    const target = template.content.getElementById(decodeURIComponent(link.hash.slice(1))).closest(TARGETS);
    if (!card) makeCard();
    hide();
    window.MathJax?.typesetClear?.([card]);
    const body = card.querySelector(".preview-body");
    body.replaceChildren(copy(target, link.href));
    card.querySelector(".preview-place").replaceChildren(...placeOf(target, title));
    Object.assign(card.querySelector(".preview-go"), { href: link.href, textContent: `Go to ${nameOf(target)} →` });
    card.setAttribute("aria-label", `Preview of ${nameOf(target)}`);
    card.dataset.by = by;
    card.style.cssText = "visibility: hidden"; // laid out, since MathJax measures the text around it
    card.hidden = false;
    card.showPopover?.();
    await Promise.all([typeset(card), ...[...body.querySelectorAll("img")].map((image) => image.decode().catch(() => {}))]);
    if (wanted !== link) return hide();
    shown = { link, by };
    body.scrollTo(0, 0);
    place();
    card.style.visibility = "";
    link.setAttribute("aria-haspopup", "dialog");
    link.setAttribute("aria-expanded", "true");
    link.setAttribute("aria-controls", card.id);
    link.setAttribute("aria-describedby", body.id);
    if (by === "touch") body.focus({ preventScroll: true });
  }

  /** If the preview cannot be had, the link is an ordinary one. */
  async function open(link, by) {
    clearTimeout(timer);
    [wanted, wantedBy] = [link, by];
    if (shown?.link === link && shown.by === by) return;
    try {
      await load(`_previews/${link.dataset.preview}.js`);
      await (queue = queue.catch(() => {}).then(() => fill(link, by)));
    } catch {
      if (wanted !== link) return;
      close();
      if (by === "touch") location.assign(link.href);
    }
  }

  function hide() {
    shown?.link.setAttribute("aria-expanded", "false");
    for (const name of ["aria-controls", "aria-describedby"]) shown?.link.removeAttribute(name);
    shown = null;
    if (!card || card.hidden) return;
    card.hidePopover?.();
    card.hidden = true;
  }

  function close(refocus = true) {
    clearTimeout(timer);
    wanted = null;
    if (refocus && shown && card.contains(document.activeElement)) {
      returning = true;
      shown.link.focus({ preventScroll: true });
      returning = false;
    }
    hide();
  }

  const linkAt = (event) => event.target.closest?.("a[data-preview]");
  const inCard = (element) => card?.contains(element);
  const later = (action, delay) => {
    clearTimeout(timer);
    timer = setTimeout(action, delay);
  };

  document.addEventListener("pointerover", (event) => {
    if (event.pointerType === "touch") return;
    const link = linkAt(event);
    if (inCard(event.target) || (link && link === wanted)) clearTimeout(timer);
    else if (link) later(() => open(link, "mouse"), OPEN_DELAY);
  });
  document.addEventListener("pointerout", (event) => {
    if (event.pointerType === "touch" || !(linkAt(event) || inCard(event.target))) return;
    if (wantedBy === "mouse") later(close, CLOSE_DELAY);
    else clearTimeout(timer);
  });
  document.addEventListener("pointerdown", (event) => (pointer = event.pointerType), true);
  document.addEventListener("click", (event) => {
    const link = linkAt(event);
    if (inCard(event.target)) return;
    if (!link || pointer !== "touch" || event.defaultPrevented) return close(false);
    event.preventDefault();
    if (shown?.link === link) close();
    else open(link, "touch");
  });
  document.addEventListener("focusin", (event) => {
    if (returning || inCard(event.target)) return;
    const link = linkAt(event);
    if (link?.matches(":focus-visible")) open(link, "keyboard");
    else if (!link) close(false);
  });
  document.addEventListener("keydown", (event) => {
    pointer = null;
    if (event.key === "Escape") return close();
    if (!shown) return;
    if (event.key === "ArrowDown" && event.target === shown.link) {
      event.preventDefault();
      card.querySelector(".preview-body").focus();
    } else if (event.key === "Tab" && event.target === card.querySelector(event.shiftKey ? "button" : ".preview-go")) {
      close(); // so that the tab key goes on from the link
    }
  });
  addEventListener("scroll", (event) => inCard(event.target) || place(), true);
  addEventListener("resize", place);

  return {
    add({ page, title, markup }) {
      pages.set(page, { title, template: Object.assign(document.createElement("template"), { innerHTML: markup }) });
    },
  };
})();
