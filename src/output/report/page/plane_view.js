// A field on a plane, with axes, outlines and marks.
'use strict';

const MARGINS = {left: 66, right: 22, top: 14, bottom: 44};
const OUTLINES = [[MATERIALS, [20, 20, 20]], [CONTROLLED, [200, 0, 120]], [OBSERVED, [0, 130, 60]]];

class PlaneView {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    this.element = element('canvas', {className: 'view'});
  }

  /** @param {Object[]} pieces seen along `axis` @param {number} position of the plane, where no piece says otherwise */
  setPieces(pieces, axis, position) {
    Object.assign(this, {pieces, axis, position, axes: [0, 1, 2].filter(d => d !== axis)});
  }

  fitInto(room) {
    const [across, up] = this.axes.map(axis => this.scene.lengths[axis]);
    const widest = Math.max(120, room - MARGINS.left - MARGINS.right), tallest = 380, narrowest = 130;
    const scale = Math.min(widest / across, tallest / up);
    this.width = Math.round(Math.max(scale * across, narrowest));
    this.height = Math.round(Math.max(scale * up, narrowest));
    // A thin domain is stretched until it can be read.
    const stretch = (this.height / up) / (this.width / across);
    this.remark = Math.abs(Math.log(stretch)) < 0.05 ? ''
      : ` (${'xyz'[this.axes[stretch > 1 ? 1 : 0]]} stretched ${+Math.max(stretch, 1 / stretch).toPrecision(2)} times)`;
  }

  pixelOf(place) {
    const {low, lengths} = this.scene, [across, up] = this.axes;
    return [this.width * (place[across] - low[across]) / lengths[across], this.height * (1 - (place[up] - low[up]) / lengths[up])];
  }

  placesOf(piece) {
    return piece.corners.map(corner => this.scene.coordinates.map(xs => valueAt(corner, xs)));
  }

  pixelUnder(event) {
    const [x, y] = pixelUnder(event, this.element, this.width + MARGINS.left + MARGINS.right);
    return [x - MARGINS.left, y - MARGINS.top];
  }

  /** @returns {number} in the arrays of values and depths; a boundary's line reaches a little outside */
  indexOf([x, y]) {
    const isInside = Math.min(x, y, this.width - x, this.height - y) > -4;
    return isInside ? clamp(Math.floor(y), 0, this.height - 1) * this.width + clamp(Math.floor(x), 0, this.width - 1) : -1;
  }

  depthAt(pixel) {
    const depth = this.depths[this.indexOf(pixel)];
    return Number.isFinite(depth) ? depth : this.position;
  }

  sample(pixel) {
    const {low, lengths} = this.scene, [across, up] = this.axes, value = this.values[this.indexOf(pixel)], place = [];
    place[across] = low[across] + lengths[across] * clamp(pixel[0] / this.width, 0, 1);
    place[up] = low[up] + lengths[up] * clamp(1 - pixel[1] / this.height, 0, 1);
    place[this.axis] = this.depthAt(pixel);
    return Number.isFinite(value) && {value, place};
  }

  isHidden({place, ends = [place, place], radius = 0}) {
    if (this.scene.dimension === 2) return false;
    const depth = this.depthAt(this.pixelOf(centreOf({ends}))), heights = ends.map(end => end[this.axis]);
    return Math.abs(depth - clamp(depth, Math.min(...heights), Math.max(...heights))) > radius + 0.02 * this.scene.lengths[this.axis];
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

  paintPolygons({field, colouring}, values) {
    const image = new ImageData(this.width, this.height), n = this.width * this.height;
    const labels = new Int16Array(n).fill(-1);
    [this.values, this.depths] = [0, 1].map(() => new Float64Array(n).fill(NaN));
    for (const piece of this.pieces) {
      const hasValue = values && (piece.label & field.needs) === field.needs;
      if (piece.corners.length < 3 || (piece.isFace && !hasValue)) continue;
      const places = this.placesOf(piece), pixels = places.map(place => this.pixelOf(place));
      const known = piece.corners.map(corner => hasValue ? valueAt(corner, values) : NaN);
      for (let k = 2; k < pixels.length; ++k)
        this.fillTriangle(pixels[0], pixels[k - 1], pixels[k], (pixel, a, b, c) => {
          this.values[pixel] = a * known[0] + b * known[k - 1] + c * known[k];
          this.depths[pixel] = a * places[0][this.axis] + b * places[k - 1][this.axis] + c * places[k][this.axis];
          image.data.set(hasValue ? colouring.colourOf(this.values[pixel]) : NO_VALUE, 4 * pixel);
          image.data[4 * pixel + 3] = 255;
          if (!piece.isFace) labels[pixel] = piece.label;
        });
    }
    this.paintOutlines(image, labels);
    const canvas = element('canvas', {width: this.width, height: this.height});
    canvas.getContext('2d').putImageData(image, 0, 0);
    return canvas;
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
  drawSegments(pen, {field, colouring}, values) {
    Object.assign(pen, {lineWidth: 7, lineCap: 'round'});
    for (const piece of this.pieces) {
      if (piece.corners.length !== 2 || !values || !(piece.label & field.needs)) continue;
      const [start, end] = this.placesOf(piece).map(place => this.pixelOf(place));
      const [first, last] = piece.corners.map(corner => valueAt(corner, values));
      pen.strokeStyle = `rgb(${colouring.colourOf((first + last) / 2)})`;
      pen.stroke(new Path2D(`M${start}L${end}`));
      for (let share = 0; share <= 1; share += 1 / (1 + Math.hypot(end[0] - start[0], end[1] - start[1])))
        for (let k = 0; k < 25; ++k) {
          const near = [k % 5 - 2, Math.floor(k / 5) - 2].map((offset, d) => offset + start[d] + share * (end[d] - start[d]));
          this.values[this.indexOf(near)] = first + share * (last - first);
        }
    }
    pen.lineCap = 'butt';
  }

  drawAxes(pen) {
    const {low, high, lengthUnit} = this.scene, [across, up] = this.axes;
    const along = (axis, value) => this.pixelOf(Object.assign([...low], {[axis]: value}));
    Object.assign(pen, {fillStyle: INK, textAlign: 'center', textBaseline: 'top'});
    for (const {value, text} of ticksOf(low[across], high[across], Math.max(2, Math.floor(this.width / 55)))) {
      const [x] = along(across, value);
      pen.fillRect(x - 0.5, this.height + 4, 1, 4);
      pen.fillText(text, x, this.height + 10);
    }
    pen.fillText(heading('xyz'[across], lengthUnit), this.width / 2, this.height + 26);
    pen.rotate(-Math.PI / 2);
    pen.fillText(heading('xyz'[up], lengthUnit), -this.height / 2, 1 - MARGINS.left);
    pen.rotate(Math.PI / 2);
    Object.assign(pen, {textAlign: 'right', textBaseline: 'middle'});
    for (const {value, text} of ticksOf(low[up], high[up], Math.max(3, Math.floor(this.height / 45)))) {
      const [, y] = along(up, value);
      pen.fillRect(-8, y - 0.5, 4, 1);
      pen.fillText(text, -10, y);
    }
  }

  /** @param {Picture} picture */
  draw(picture, frame, room) {
    this.fitInto(room);
    const values = picture.field.frames[frame]?.values;
    const pen = penFor(this.element, this.width + MARGINS.left + MARGINS.right, this.height + MARGINS.top + MARGINS.bottom);
    pen.translate(MARGINS.left, MARGINS.top);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(this.paintPolygons(picture, values), 0, 0);
    this.drawSegments(pen, picture, values);
    this.drawAxes(pen);
    picture.spots = new MarkPainter(pen, this, picture, [this.width, this.height]).drawAll(frame);
  }
}
