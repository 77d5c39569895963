// One result, under those that use it and over all on which it rests. The notebook lays out each view.
"use strict";

Explorer.start("proof-map", (page, { results, widths, colours }) => {
  const { add } = Explorer;
  const [menu, map, users] = [page.input("result"), page.part("map"), page.part("users")];
  const [BOX, GAP] = [66, 34]; // the height of a box, and of the space between rows
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const find = (label) => results.findIndex((result) => result.label === label);
  const trail = [];
  let arrows = [];

  function choose(index) {
    menu.value = index;
    update();
    const chosen = map.querySelector(".chosen");
    chosen.querySelector("button").focus({ preventScroll: true });
    chosen.scrollIntoView({ block: "nearest", behavior: "instant" });
  }

  /** Stress the arrows of one box, and fade the boxes that they do not reach. */
  function stress(index) {
    const own = arrows.filter(({ ends }) => ends.includes(index));
    for (const arrow of arrows) arrow.element.classList.toggle("lit", own.includes(arrow));
    for (const node of map.querySelectorAll(".node")) {
      const reached = own.some(({ ends }) => ends.includes(Number(node.dataset.index)));
      node.classList.toggle("faded", own.length > 0 && !reached);
    }
  }

  function box(index) {
    const { label, name, title, part, proved, page: source } = results[index];
    const node = make("div", { className: proved ? "node" : "node quoted" });
    const short = map.clientWidth < 560 ? name.replace("Proposition", "Prop.") : name;
    const link = make("a", { href: new URL(`${source}.html#${label}`, Explorer.site), textContent: short });
    const button = make("button", { type: "button", title, onclick: () => choose(index) });
    link.dataset.preview = source;
    button.append(make("span", { textContent: title }));
    button.setAttribute("aria-label", `${title}${proved ? "" : ", quoted"}: show its map`);
    node.append(link, button);
    node.dataset.index = index;
    node.style.setProperty("--part", colours[part]);
    for (const type of ["pointerenter", "focusin"]) node.addEventListener(type, () => stress(node.matches(".chosen") ? null : index));
    for (const type of ["pointerleave", "focusout"]) node.addEventListener(type, () => stress(null));
    return node;
  }

  function arrow(svg, path, [x, y]) {
    const element = add(svg, "g", { class: "arrow" });
    add(element, "path", { d: path });
    add(element, "polygon", { points: `${x},${y} ${x - 3.5},${y + 7} ${x + 3.5},${y + 7}` });
    return element;
  }

  function draw(result) {
    const width = map.clientWidth;
    const { places, routes } = width < 560 ? result.views[0] : result.views.at(-1);
    const span = Math.max(widths[width < 560 ? 0 : 1], ...places.map(([, x]) => Math.abs(x) / 50 + 1));
    const unit = Math.min(width / span, 150);
    const lead = result.users.length ? GAP : 4;
    const [across, top] = [(x) => width / 2 + (unit * x) / 100, (row) => lead + row * (BOX + GAP)];
    const rows = new Map(places.map(([index, , row]) => [index, row]));
    map.replaceChildren();
    map.style.height = `${top(places.at(-1)[2]) + BOX + 4}px`;
    page.root.style.setProperty("--box-width", `${0.94 * unit}px`);
    page.root.style.setProperty("--box-height", `${BOX}px`);
    const svg = add(map, "svg", { "aria-hidden": true });
    arrows = routes.map(([premise, user, ...route]) => {
      let [x, y] = [across(route[0]), top(rows.get(premise))];
      let path = `M${x},${y}`;
      route.slice(1).map(across).forEach((next, step) => {
        const last = step === route.length - 2;
        const end = y - GAP + (last ? 7 : 0);
        path += `C${x},${(y + end) / 2} ${next},${(y + end) / 2} ${next},${end}${last ? "" : `v${-BOX}`}`;
        [x, y] = [next, y - GAP - (last ? 0 : BOX)];
      });
      return { ends: [premise, user], element: arrow(svg, path, [x, y]) };
    });
    for (const [index, x, row] of places) {
      const node = map.appendChild(box(index));
      Object.assign(node.style, { left: `${across(x)}px`, top: `${top(row)}px` });
      node.classList.toggle("chosen", row === 0);
      if (row === 0 && result.users.length) arrow(svg, `M${across(x)},${lead}V7`, [across(x), 0]);
      const premises = routes.filter((route) => route[1] === index).map(([premise]) => results[premise].name);
      if (premises.length) node.querySelector("button").setAttribute("aria-description", `Rests on ${premises.join(", ")}`);
    }
    return places.length - 1;
  }

  function update() {
    const index = Number(menu.value);
    const result = results[index];
    if (trail.at(-1) !== index) trail.push(index);
    page.input("back").disabled = trail.length < 2;
    for (const button of page.root.querySelectorAll("[data-result]")) button.setAttribute("aria-pressed", button.dataset.result === result.label);
    users.replaceChildren(make("span", { className: "note", textContent: "Used in the proofs of" }), ...result.users.map(box));
    users.hidden = !result.users.length;
    const [beneath, uses] = [draw(result), result.users.length];
    const rests = beneath ? `rests on ${beneath} other result${beneath > 1 ? "s" : ""}` : "rests on no other numbered result";
    const used = ["No other proof cites it", "It is cited in one proof"][uses] ?? `It is cited in ${uses} proofs`;
    page.show("verdict", `${result.name} ${result.proved ? rests : "is quoted without proof"}. ${used}.`);
  }

  let group;
  results.forEach(({ name, title }, index) => {
    const chapter = name.match(/ (\w+)\./)[1];
    const label = chapter === "A" ? "Appendix" : `Chapter ${chapter}`;
    if (group?.label !== label) group = menu.appendChild(make("optgroup", { label }));
    group.append(new Option(`${name}: ${title}`, index));
  });
  for (const [part, colour] of [...Object.entries(colours), ["quoted without proof", ""]]) {
    const swatch = make("span", { className: colour ? "swatch" : "swatch quoted", style: `--part: ${colour || "gray"}` });
    page.part("keys").appendChild(make("span")).append(swatch, part);
  }
  for (const button of page.root.querySelectorAll("[data-result]")) {
    button.addEventListener("click", () => ((menu.value = find(button.dataset.result)), update()));
  }
  page.input("back").addEventListener("click", () => (trail.pop(), choose(trail.at(-1))));
  menu.value = find("escape-through-mesh");
  return update;
});
