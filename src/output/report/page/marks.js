// What is drawn over a field: actuators, patches, sensors and extremes.
'use strict';

const LABEL_RADIUS = 9, MOST_LABELS = 200;

/** @type {(mark: Object) => number[]} */
const centreOf = ({ends}) => ends[0].map((x, d) => (x + ends[1][d]) / 2);

/** Points on a ball, or on both rims of a rod.
 * @type {(mark: Object) => number[][]} */
function pointsOn({ends, radius}) {
  const along = ends[1].map((x, d) => x - ends[0][d]), length = Math.hypot(...along), points = [];
  for (let k = 0; k < 200; ++k) {
    const z = (k + 0.5) / 100 - 1, angle = 2.39996 * k, width = Math.sqrt(1 - z * z);
    const ray = [width * Math.cos(angle), width * Math.sin(angle), z];
    const axial = length > 0 ? ray.reduce((sum, x, d) => sum + x * along[d], 0) / length ** 2 : 0;
    const across = ray.map((x, d) => x - axial * along[d]);
    points.push(across.map((x, d) => ends[k % 2][d] + radius * x / Math.hypot(...across)));
  }
  return points;
}

/** @type {(pixels: number[][]) => Path2D} */
function hullOf(pixels) {
  const half = sorted => sorted.reduce((chain, c) => {
    const turns = ([a, b]) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
    while (chain.length > 1 && !turns(chain.slice(-2))) chain.pop();
    return [...chain, c];
  }, []);
  const sorted = [...pixels].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return new Path2D(`M${[...half(sorted), ...half(sorted.reverse())].join('L')}Z`);
}

class MarkPainter {
  /** `view` has `pixelOf(place)`, and `isHidden(mark)` for what does not lie on the surface shown.
   * @param {CanvasRenderingContext2D} pen @param {Picture} picture @param {number[]} size that labels must keep to */
  constructor(pen, view, picture, size) {
    Object.assign(this, {pen, view, picture, size});
    /** What has been drawn, for the pointer: a pixel, a text, and whether it is hidden */
    this.spots = [];
  }

  /** A white edge keeps a line visible on any colour. */
  outline(path, isHidden, fill) {
    const {pen} = this;
    if (fill) Object.assign(pen, {fillStyle: fill}).fill(path);
    Object.assign(pen, {strokeStyle: '#ffffffb0', lineWidth: 2.6}).stroke(path);
    pen.setLineDash(isHidden ? [3, 2.5] : []);
    Object.assign(pen, {strokeStyle: '#000', lineWidth: 1.1}).stroke(path);
    pen.setLineDash([]);
  }

  circle([x, y], radius) {
    const path = new Path2D();
    path.arc(x, y, radius, 0, 2 * Math.PI);
    return path;
  }

  /** @returns {number[]} the nearest place around a pixel that no other mark has taken */
  freePlaceNear([x, y]) {
    const isFree = pixel => pixel.every((p, d) => p >= LABEL_RADIUS && p <= this.size[d] - LABEL_RADIUS) &&
      this.spots.every(spot => Math.hypot(spot.pixel[0] - pixel[0], spot.pixel[1] - pixel[1]) >= 2 * LABEL_RADIUS);
    const tried = Array.from({length: 48}, (_, k) => {
      const reach = 20 + 14 * Math.floor(k / 8), angle = Math.PI / 4 * (k - 1);
      return [x + reach * Math.cos(angle), y + reach * Math.sin(angle)];
    });
    return tried.find(isFree) || tried[0];
  }

  drawBody(mark, frame) {
    const {scene, field, colouring} = this.picture, place = centreOf(mark);
    const pixel = this.view.pixelOf(place), isHidden = this.view.isHidden(mark);
    const showsPower = field.role === 'power';
    const fill = showsPower && `rgb(${colouring.colourOf(mark.powers[frame])})`;
    const rim = pointsOn(mark).map(point => this.view.pixelOf(point));
    const isSpeck = rim.every(([x, y]) => Math.hypot(x - pixel[0], y - pixel[1]) < 4);
    this.outline(isSpeck ? this.circle(pixel, showsPower ? 7 : 4) : hullOf(rim), isHidden, fill);
    const above = isHidden && this.view.surfaceAbove?.(mark);
    if (above) {
      const [x, y] = this.view.pixelOf(above);
      this.outline(new Path2D(`M${pixel}L${x} ${y}`), true);
      this.outline(this.circle([x, y], 1.5), false, '#000');
    }
    const power = mark.powers ? `, ${withUnit(numberText(mark.powers[frame], 0), scene.powerUnit)},` : '';
    return {pixel, isHidden, number: mark.number, text: `${mark.name ?? `patch ${mark.number}`}${power} at ${scene.placeText(place)}`};
  }

  drawLabel(spot) {
    const {pen} = this, pixel = this.freePlaceNear(spot.pixel);
    this.outline(new Path2D(`M${spot.pixel}L${pixel}`), false);
    this.outline(this.circle(pixel, LABEL_RADIUS), spot.isHidden, '#fff');
    Object.assign(pen, {fillStyle: '#000', textAlign: 'center', textBaseline: 'middle'});
    pen.fillText(spot.number, pixel[0], pixel[1] + 0.5);
    this.spots.push({...spot, pixel, isLabel: true});
  }

  /** A diamond, which a picture of the misfit fills with the sensor's own. */
  drawSensor(sensor) {
    const {scene, field, colouring} = this.picture, isMisfit = field.scale === 'misfit';
    const pixel = this.view.pixelOf(sensor.place), size = isMisfit ? 8 : 4, isHidden = this.view.isHidden(sensor);
    this.outline(new Path2D(`M${pixel}m${size} 0l${[-size, size, -size, -size, size, -size]}z`), isHidden,
                 isMisfit ? `rgb(${colouring.colourOf(sensor.misfit)})` : '#fff');
    const misfit = isMisfit ? `, misfit ${this.picture.valueText(sensor.misfit)},` : '';
    this.spots.push({pixel, isHidden, text: `${sensor.name}${misfit} at ${scene.placeText(sensor.place)}`});
  }

  drawExtreme(extreme) {
    const pixel = this.view.pixelOf(extreme.place), up = extreme.isHighest ? -1 : 1, isHidden = this.view.isHidden(extreme);
    this.outline(new Path2D(`M${pixel}m0 ${7 * up}l6 ${-11 * up}h-12z`), isHidden, isHidden ? '#ffffff60' : '#fff');
    this.spots.push({pixel, isHidden, text: extreme.text});
  }

  /** @returns {Object[]} the spots */
  drawAll(frame) {
    const {scene, field} = this.picture;
    const bodies = scene.marksActuators || field.scale === 'control' ? scene.marks.map(mark => this.drawBody(mark, frame)) : [];
    this.spots.push(...bodies);
    for (const sensor of scene.sensors) this.drawSensor(sensor);
    for (const extreme of this.picture.extremes(frame)) this.drawExtreme(extreme);
    for (const spot of bodies.slice(0, MOST_LABELS)) this.drawLabel(spot);
    return this.spots;
  }
}
