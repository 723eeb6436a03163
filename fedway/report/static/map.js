"use strict";

// The data come from road_map.py. Long arrays are base64 of little-endian numbers.
class RoadMap {
  static LANE_M = 3.2;
  static NO_TRAFFIC = 255;
  static SHADES = 20;

  constructor(root) {
    const data = JSON.parse(root.querySelector("script").textContent);
    const types = {
      points: Float32Array, first: Uint32Array, count: Uint32Array, lanes: Uint8Array, length: Float32Array,
      limit: Float32Array, owner: Int16Array, speeds: Uint8Array, carLink: Uint32Array, carAlong: Uint16Array,
      carLane: Uint8Array,
    };
    for (const [key, Type] of Object.entries(types)) {
      data[key] = new Type(Uint8Array.from(atob(data[key]), (letter) => letter.charCodeAt(0)).buffer);
    }
    this.data = data;
    // The slider stops at each picture of the vehicles, and at the begin of each interval.
    this.times = [...new Set([...data.edges.slice(0, -1), ...data.frames])].sort((a, b) => a - b);
    const parts = ["canvas", "select", "input", "button", "output", ".legend", ".pointed"];
    [this.canvas, this.mode, this.slider, this.button, this.clock, this.legend, this.pointed] = parts.map((part) =>
      root.querySelector(part));
    this.slider.max = this.times.length - 1;
    this.slider.value = this.times.length >> 1;
    this.shades = Array.from({ length: RoadMap.SHADES + 1 }, (_, step) => this.blend(step / RoadMap.SHADES));
    this.listen();
    this.meanLength = data.length.reduce((sum, one) => sum + one) / data.length.length;
    new ResizeObserver(() => { this.fit(data.view); this.draw(); }).observe(this.canvas);
  }

  blend(share) {
    const { scale } = this.data;
    const at = Math.min(Math.floor(share * (scale.length - 1)), scale.length - 2);
    const weight = share * (scale.length - 1) - at;
    const part = (colour, n) => parseInt(colour.slice(n, n + 2), 16);
    return `rgb(${[1, 3, 5].map((n) => Math.round(part(scale[at], n) * (1 - weight) + part(scale[at + 1], n) * weight))})`;
  }

  listen() {
    const { canvas } = this;
    const showSpeeds = () => { this.mode.value = "speeds"; this.draw(); };
    this.mode.addEventListener("change", () => this.draw());
    this.slider.addEventListener("input", showSpeeds);
    this.button.addEventListener("click", () => {
      this.player = this.player ? clearInterval(this.player) : setInterval(() => {
        this.slider.value = (Number(this.slider.value) + 1) % this.times.length;
        showSpeeds();
      }, Math.max(80, Math.min(500, 20000 / this.times.length)));
      this.button.textContent = this.player ? "Pause" : "Play";
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const factor = event.deltaY < 0 ? 1.25 : 0.8;
      this.left = event.offsetX + (this.left - event.offsetX) * factor;
      this.bottom = event.offsetY + (this.bottom - event.offsetY) * factor;
      this.zoom *= factor;
      this.draw();
    });
    canvas.addEventListener("dblclick", () => { this.fit(this.whole()); this.draw(); });
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return this.point(event.offsetX, event.offsetY);
      this.left += event.movementX;
      this.bottom += event.movementY;
      this.draw();
    });
  }

  whole() {
    const box = [0, 0, 0, 0];
    this.data.points.forEach((value, n) => { box[2 + (n % 2)] = Math.max(box[2 + (n % 2)], value); });
    return box;
  }

  fit([x0, y0, x1, y1]) {
    const { canvas } = this;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((px) => px * devicePixelRatio);
    this.zoom = Math.min((canvas.clientWidth - 40) / (x1 - x0 || 1), (canvas.clientHeight - 40) / (y1 - y0 || 1));
    this.left = (canvas.clientWidth - (x0 + x1) * this.zoom) / 2;
    this.bottom = (canvas.clientHeight + (y0 + y1) * this.zoom) / 2;
  }

  // In pixels. From afar, a link moves to its right, so that both directions of a road can be seen.
  shape(link) {
    const { points, first, count } = this.data;
    const corners = Array.from({ length: count[link] }, (_, n) => [
      this.left + points[2 * (first[link] + n)] * this.zoom,
      this.bottom - points[2 * (first[link] + n) + 1] * this.zoom,
    ]);
    const [dx, dy] = [0, 1].map((axis) => corners.at(-1)[axis] - corners[0][axis]);
    const aside = Math.max(0, this.thinnest / 2 + 0.3 - (RoadMap.LANE_M / 2) * this.zoom) / (Math.hypot(dx, dy) || 1);
    return corners.map(([x, y]) => [x - dy * aside, y + dx * aside]);
  }

  speedOf(link) {
    return this.data.speeds[this.interval * this.data.ids.length + link];
  }

  colourOf(link) {
    if (this.mode.value === "regions") return this.data.regions[this.data.owner[link]]?.colour ?? this.data.grey;
    const percent = this.speedOf(link);
    return percent === RoadMap.NO_TRAFFIC ? "#e4e7ea" : this.shades[Math.round(Math.min(percent / 100, 1) * RoadMap.SHADES)];
  }

  draw() {
    const { data, canvas } = this;
    const pen = canvas.getContext("2d");
    const time = this.times[this.slider.value];
    this.interval = Math.max(0, data.edges.slice(0, -1).findLastIndex((edge) => edge <= time));
    // Lines and marks shrink with the links, so that a dense network is no blot.
    this.thinnest = Math.max(1, Math.min(2.5, (this.meanLength * this.zoom) / 8));
    this.shapes = data.ids.map((_, link) => this.shape(link));
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.lineJoin = pen.lineCap = "round";
    const empty = (link) => this.speedOf(link) === RoadMap.NO_TRAFFIC;
    const links = [...data.ids.keys()];
    for (const link of [...links.filter(empty), ...links.filter((one) => !empty(one))]) {
      pen.strokeStyle = this.colourOf(link);
      pen.lineWidth = Math.max(this.thinnest, data.lanes[link] * RoadMap.LANE_M * this.zoom);
      pen.beginPath();
      this.shapes[link].forEach(([x, y]) => pen.lineTo(x, y));
      pen.stroke();
    }
    if (this.mode.value === "speeds") this.drawVehicles(pen, data.frames.findLastIndex((frame) => frame <= time));
    else for (const link of data.borders) this.circle(pen, this.shapes[link][0], 1 + this.thinnest, "white");
    this.drawScale(pen);
    const pad = (value) => String(Math.floor(value)).padStart(2, "0");
    this.clock.value = `${Math.floor(time / 3600)}:${pad((time / 60) % 60)}:${pad(time % 60)}`;
    this.writeLegend();
  }

  circle(pen, [x, y], radius, fill) {
    Object.assign(pen, { fillStyle: fill, strokeStyle: "#1c2630", lineWidth: radius / 3 });
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
    if (fill === "white") pen.stroke();
  }

  drawVehicles(pen, frame) {
    const { frameStarts, carLink, carAlong, carLane, lanes } = this.data;
    for (let car = frameStarts[frame]; car < frameStarts[frame + 1]; car++) {
      const corners = this.shapes[carLink[car]];
      const pieces = corners.slice(1).map(([x, y], n) => [x - corners[n][0], y - corners[n][1]]);
      let left = (pieces.reduce((sum, piece) => sum + Math.hypot(...piece), 0) * carAlong[car]) / 65535;
      let n = 0;
      while (n < pieces.length - 1 && left > Math.hypot(...pieces[n])) left -= Math.hypot(...pieces[n++]);
      const [dx, dy] = pieces[n].map((part) => part / (Math.hypot(...pieces[n]) || 1));
      const aside = ((lanes[carLink[car]] - 1) / 2 - carLane[car]) * RoadMap.LANE_M * this.zoom;
      const place = [corners[n][0] + dx * left - dy * aside, corners[n][1] + dy * left + dx * aside];
      this.circle(pen, place, Math.max(0.7 * this.thinnest, 1.3 * this.zoom), "#1c2630");
    }
  }

  drawScale(pen) {
    const metres = 10 ** Math.floor(Math.log10(200 / this.zoom));
    const y = this.canvas.clientHeight - 6;
    Object.assign(pen, { fillStyle: "#56626d", font: "12px system-ui, sans-serif" });
    pen.fillRect(4, y, metres * this.zoom, 2);
    pen.fillText(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, 4, y - 5);
  }

  writeLegend() {
    const { regions, borders, frames, owner } = this.data;
    const entries = this.mode.value === "regions"
      ? regions.filter((_, n) => owner.includes(n)).map(({ name, colour }) => [name, colour])
      : [0, 25, 50, 75, 100].map((part) => [part ? `${part}%` : "standing", this.blend(part / 100)]);
    if (this.mode.value === "speeds") {
      entries.at(-1)[0] += " of the limit";
      entries.push(["no traffic", "#e4e7ea"], ...(frames.length ? [["micro vehicle", "#1c2630", "dot"]] : []));
    } else if (borders.length) entries.push(["border", "white", "ring"]);
    this.legend.replaceChildren(...entries.map(([name, colour, kind]) => {
      const [entry, mark] = [document.createElement("span"), document.createElement("i")];
      mark.style.background = colour;
      mark.className = kind ?? "";
      entry.append(mark, name);
      return entry;
    }));
  }

  point(x, y) {
    let [nearest, least] = [-1, 12];
    this.shapes.forEach((corners, link) => corners.slice(1).forEach(([x1, y1], n) => {
      const [x0, y0] = corners[n];
      const along = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1);
      const share = Math.max(0, Math.min(1, along));
      const distance = Math.hypot(x0 + share * (x1 - x0) - x, y0 + share * (y1 - y0) - y);
      if (distance < least) [nearest, least] = [link, distance];
    }));
    this.pointed.textContent = nearest < 0 ? "" : this.describe(nearest);
  }

  describe(link) {
    const { ids, regions, owner, length, limit } = this.data;
    const [percent, limitKmh] = [this.speedOf(link), limit[link] * 3.6];
    const speed = percent === RoadMap.NO_TRAFFIC ? "no traffic" : `${Math.round((percent / 100) * limitKmh)} km/h`;
    const region = regions[owner[link]]?.name ?? "not simulated";
    return `${ids[link]}: ${region}, ${Math.round(length[link])} m, limit ${Math.round(limitKmh)} km/h, now ${speed}`;
  }
}

document.querySelectorAll(".map").forEach((root) => new RoadMap(root));
