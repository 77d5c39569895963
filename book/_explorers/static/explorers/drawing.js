// What the explorers share: starting up, SVG axes, and pointing with a mouse or a finger.
"use strict";

const Explorer = {
  site: new URL("../..", document.currentScript.src),
  data: {}, // by name, from the scripts in _explorers

  /**
   * Once the named explorer is in view, load its data. Then call setUp(page, data), and the function
   * that it returns at each change.
   */
  start(name, setUp) {
    const root = document.querySelector(`[data-explorer="${name}"]`);
    const script = Object.assign(document.createElement("script"), {
      src: new URL(`_explorers/${name}.js`, Explorer.site),
      onload: () => Explorer.run(root, Explorer.data[name], setUp),
      onerror() {
        root.textContent = "The data of this explorer could not be loaded. Reload the page to try again.";
        root.removeAttribute("aria-busy");
      },
    });
    root.hidden = false;
    root.setAttribute("aria-busy", "true");
    // Not while the page merely glides past, since a change of height would spoil its aim.
    let timer;
    const observer = new IntersectionObserver((entries) => {
      clearTimeout(timer);
      if (entries.at(-1).isIntersecting) timer = setTimeout(() => (observer.disconnect(), root.after(script)), 150);
    }, { rootMargin: "0px 0px 400px" });
    observer.observe(root);
  },

  run(root, data, setUp) {
    const page = {
      root,
      plot: root.querySelector("svg.plot"),
      input: (key) => root.querySelector(`[name="${key}"]`),
      chosen: (key) => root.querySelector(`[name="${key}"]:checked`).value,
      part: (key) => root.querySelector(`[data-show="${key}"]`),
      // Rewriting a live region with the same text would have a screen reader repeat it.
      show(key, text) {
        if (page.part(key).textContent !== text) page.part(key).textContent = text;
      },
    };
    root.removeAttribute("aria-busy");
    const update = setUp(page, data);
    root.addEventListener("input", update);
    update();
    // Plots are drawn in pixels, so that their type keeps its size on a phone.
    let width = root.clientWidth;
    new ResizeObserver(() => {
      if (width !== root.clientWidth) requestAnimationFrame(update);
      width = root.clientWidth;
    }).observe(root);
  },

  /** The address of a picture in an explorer's data. Each is a file, loaded when it is shown. */
  picture: (name) => new URL(`_explorers/${name}`, Explorer.site),

  add(parent, tag, attributes = {}) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    return parent.appendChild(element);
  },

  /** Text in which $x$ is a variable and ^{2} a superscript. */
  text(parent, content, attributes) {
    const element = Explorer.add(parent, "text", attributes);
    for (const piece of content.split(/(\$.*?\$|\^\{.*?\})/)) {
      const span = Explorer.add(element, "tspan");
      if (piece[0] === "$") span.setAttribute("class", "variable");
      if (piece[0] === "^") span.setAttribute("dy", "-0.5em"), span.setAttribute("font-size", "75%");
      span.textContent = piece.replace(/[$^{}]/g, "");
    }
  },

  /** A number to so many decimals, with a true minus sign and no negative zero. */
  fixed: (value, decimals) => Number(value.toFixed(decimals)).toFixed(decimals).replace("-", "−"),

  whole: (value) => value.toLocaleString("en-GB"),

  clamp: (value, low, high) => Math.min(Math.max(value, low), high),

  /** A map from an axis's values to pixels, with its inverse. */
  scale({ from, to, log }, start, end) {
    const [warp, unwarp] = log ? [Math.log, Math.exp] : [Number, Number];
    const slope = (end - start) / (warp(to) - warp(from));
    const map = (value) => start + slope * (warp(value) - warp(from));
    map.invert = (pixel) => unwarp(warp(from) + (pixel - start) / slope);
    return map;
  },

  /**
   * Clear a plot and draw its axes, each {from, to, ticks, label, log}, around an area whose height
   * is `aspect` times its width. What the returned functions draw is clipped to that area.
   */
  axes(svg, horizontal, vertical, aspect) {
    const { add, text, scale } = Explorer;
    const width = Math.max(svg.parentElement.clientWidth, 200);
    const [left, right, top] = [52, width - 14, 10];
    const bottom = Math.round(top + aspect * (right - left));
    const [x, y] = [scale(horizontal, left, right), scale(vertical, bottom, top)];
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${bottom + 44}`);
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    const area = add(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
    add(svg, "rect", { ...box, class: "frame" });

    const name = (axis, value) =>
      (axis.log && value !== 1 ? `10^{${Math.round(Math.log10(value))}}` : `${value}`).replace("-", "−");
    for (const value of horizontal.ticks) {
      add(svg, "path", { d: `M${x(value)},${bottom}v4`, class: "frame" });
      text(svg, name(horizontal, value), { x: x(value), y: bottom + 19, class: "tick middle" });
    }
    for (const value of vertical.ticks) {
      add(svg, "path", { d: `M${left},${y(value)}h-4`, class: "frame" });
      text(svg, name(vertical, value), { x: left - 7, y: y(value) + 4, class: "tick end" });
    }
    text(svg, horizontal.label, { x: (left + right) / 2, y: bottom + 39, class: "middle" });
    text(svg, vertical.label, { transform: `translate(13,${(top + bottom) / 2}) rotate(-90)`, class: "middle" });

    const pixels = (points) => points.map(([u, v]) => `${x(u).toFixed(2)},${y(v).toFixed(2)}`).join(" ");
    return {
      x,
      y,
      box,
      area,
      line: (points, style) => add(area, "polyline", { points: pixels(points), class: `line ${style}` }),
      polygon: (points, style) => add(area, "polygon", { points: pixels(points), class: style }),
      // Markers and labels may overlap the frame.
      dot: ([u, v], r, style) => add(svg, "circle", { cx: x(u), cy: y(v), r, class: style }),
      square: ([u, v], r, style) =>
        add(svg, "rect", { x: x(u) - r, y: y(v) - r, width: 2 * r, height: 2 * r, class: style }),
      label: ([u, v], content, style, dx = 0, dy = 0) =>
        text(svg, content, { x: x(u) + dx, y: y(v) + dy, class: style }),
    };
  },

  /** Call move(x, y), in the plot's pixels, on a click, tap or drag. A vertical swipe still scrolls. */
  onPoint(svg, move) {
    let start = null;
    const report = (event) => {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      move(at.x, at.y);
    };
    svg.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      start = event;
      svg.setPointerCapture(event.pointerId);
      if (event.pointerType === "mouse") report(event);
    });
    svg.addEventListener("pointermove", (event) => {
      if (start && (event.pointerType === "mouse" || Math.abs(event.clientX - start.clientX) > 10)) report(event);
    });
    svg.addEventListener("pointerup", (event) => {
      if (start) report(event);
      start = null;
    });
    svg.addEventListener("pointercancel", () => (start = null));
  },
};
