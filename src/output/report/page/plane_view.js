// A field on a plane, with axes, outlines and marks.
'use strict';

const MARGINS = {left: 62, right: 84, top: 12, bottom: 42};
const OUTLINES = [[MATERIALS, [20, 20, 20]], [CONTROLLED, [200, 0, 120]], [OBSERVED, [0, 130, 60]]];

class PlaneView {
  /** @param {Scene} scene @param {number[]} axes the horizontal and the vertical one @param {number} room in pixels
   * @param {string} remark for the caption */
  constructor(scene, axes, room, remark) {
    const [across, up] = axes.map(axis => scene.lengths[axis]);
    const widest = Math.max(120, room - MARGINS.left - MARGINS.right), tallest = 420, narrowest = 130;
    const scale = Math.min(widest / across, tallest / up);
    this.scene = scene;
    this.axes = axes;
    this.width = Math.round(Math.max(scale * across, narrowest));
    this.height = Math.round(Math.max(scale * up, narrowest));
    // A thin domain is stretched until it can be read.
    const stretch = (this.height / up) / (this.width / across);
    this.remark = remark + (Math.abs(Math.log(stretch)) < 0.05 ? ''
      : ` (${'xyz'[axes[stretch > 1 ? 1 : 0]]} stretched ${+Math.max(stretch, 1 / stretch).toPrecision(2)} times)`);
  }

  pixelOf(a, b) {
    const {low, lengths} = this.scene, [across, up] = this.axes;
    return [this.width * (a - low[across]) / lengths[across], this.height * (1 - (b - low[up]) / lengths[up])];
  }

  pixelsOf(piece) {
    return piece.corners.map(corner => this.pixelOf(...this.axes.map(axis => valueAt(corner, this.scene.coordinates[axis]))));
  }

  /** Calls `paint(pixel, weights)` for the pixels whose centres lie in a triangle. */
  fillTriangle([ax, ay], [bx, by], [cx, cy], paint) {
    const area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay);
    const first = low => Math.max(0, Math.ceil(low - 0.501));
    for (let row = first(Math.min(ay, by, cy)); row < Math.min(this.height, Math.max(ay, by, cy) - 0.499); ++row)
      for (let column = first(Math.min(ax, bx, cx)); column < Math.min(this.width, Math.max(ax, bx, cx) - 0.499); ++column) {
        const x = column + 0.5 - ax, y = row + 0.5 - ay;
        const b = (x * (cy - ay) - y * (cx - ax)) / area, c = (y * (bx - ax) - x * (by - ay)) / area;
        if (Math.min(b, c, 1 - b - c) >= -1e-6) paint(row * this.width + column, 1 - b - c, b, c);
      }
  }

  paintPolygons(pieces, field, values) {
    const image = new ImageData(this.width, this.height);
    const labels = new Int16Array(this.width * this.height).fill(-1);
    for (const piece of pieces) {
      const hasValue = values && (piece.label & field.needs) === field.needs;
      if (piece.corners.length < 3 || (piece.isFace && !hasValue)) continue;
      const pixels = this.pixelsOf(piece), codes = hasValue && piece.corners.map(corner => valueAt(corner, values));
      for (let k = 2; k < pixels.length; ++k)
        this.fillTriangle(pixels[0], pixels[k - 1], pixels[k], (pixel, a, b, c) => {
          image.data.set(hasValue ? field.colour(a * codes[0] + b * codes[k - 1] + c * codes[k]) : NO_VALUE, 4 * pixel);
          image.data[4 * pixel + 3] = 255;
          if (!piece.isFace) labels[pixel] = piece.label;
        });
    }
    this.paintOutlines(image, labels);
    return image;
  }

  paintOutlines(image, labels) {
    labels.forEach((label, pixel) => {
      const right = (pixel + 1) % this.width ? labels[pixel + 1] : label;
      for (const other of [right, labels[pixel + this.width] ?? label]) {
        if (other === label) continue;
        const colour = Math.min(label, other) < 0 ? [90, 90, 90] : OUTLINES.findLast(([bits]) => (label ^ other) & bits)[1];
        image.data.set([...colour, 255], 4 * pixel);
      }
    });
  }

  /** Control and observation on a boundary show as thick lines. */
  drawSegments(pen, pieces, field, values) {
    Object.assign(pen, {lineWidth: 7, lineCap: 'round'});
    for (const piece of pieces) {
      if (piece.corners.length !== 2 || !values || !(piece.label & field.needs)) continue;
      pen.strokeStyle = `rgb(${field.colour((valueAt(piece.corners[0], values) + valueAt(piece.corners[1], values)) / 2)})`;
      pen.beginPath();
      for (const pixel of this.pixelsOf(piece)) pen.lineTo(...pixel);
      pen.stroke();
    }
  }

  drawAxes(pen) {
    const {low, high} = this.scene, [across, up] = this.axes;
    Object.assign(pen, {fillStyle: '#1c1c1c', textAlign: 'center', textBaseline: 'top'});
    for (const {value, text} of ticksOf(low[across], high[across], Math.max(2, Math.floor(this.width / 65)))) {
      const [x] = this.pixelOf(value, 0);
      pen.fillRect(x - 0.5, this.height + 4, 1, 4);
      pen.fillText(text, x, this.height + 10);
    }
    pen.fillText('xyz'[across], this.width / 2, this.height + 26);
    Object.assign(pen, {textAlign: 'right', textBaseline: 'middle'});
    for (const {value, text} of ticksOf(low[up], high[up], Math.max(3, Math.floor(this.height / 45)))) {
      const [, y] = this.pixelOf(0, value);
      pen.fillRect(-8, y - 0.5, 4, 1);
      pen.fillText(text, -10, y);
    }
    pen.fillText('xyz'[up], 10 - MARGINS.left, this.height / 2);
  }

  /** `nearness(place)` is 1 for a mark in the plane, and less for one beside it. */
  drawMarks(pen, field, nearness) {
    const at = place => {
      pen.globalAlpha = nearness(place);
      return this.pixelOf(...this.axes.map(axis => place[axis]));
    };
    for (const sensor of this.scene.sensors) drawSensor(pen, ...at(sensor.place), sensor, field);
    if (this.scene.marksActuators || field.scale === 'control')
      this.scene.marks.forEach((place, k) => drawMark(pen, ...at(place), k + 1));
    pen.globalAlpha = 1;
  }

  /** @returns {HTMLElement} a figure */
  draw(pieces, field, frame, nearness) {
    const canvas = element('canvas', {width: this.width + MARGINS.left + MARGINS.right,
                                      height: this.height + MARGINS.top + MARGINS.bottom});
    const pen = canvas.getContext('2d');
    pen.font = '12px system-ui, sans-serif';
    pen.putImageData(this.paintPolygons(pieces, field, field.frames[frame]), MARGINS.left, MARGINS.top);
    pen.translate(MARGINS.left, MARGINS.top);
    this.drawSegments(pen, pieces, field, field.frames[frame]);
    this.drawAxes(pen);
    drawColourBar(pen, field, this.width + 14, 0, this.height);
    this.drawMarks(pen, field, nearness);
    return element('figure', {}, element('figcaption', {}, field.name + this.remark), canvas);
  }
}
