// The mesh and its fields, and cuts through them.
//
// A piece is a segment or a convex polygon with a label. Each of its corners lies `share` of the way
// from the point `from` to the point `to`, so it has a value in every field.
'use strict';

const CONTROLLED = 64, OBSERVED = 128, MATERIALS = 63;
const LARGEST_CODE = 32767;
/** Faces within this share of the part's length from a plane lie in it. */
const FLATNESS = 2e-3;

/** @type {(text: string, Kind: Function) => ArrayLike<number>} */
function unpack(text, Kind) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; ++k) bytes[k] = letters.charCodeAt(k);
  return new Kind(bytes.buffer);
}

/** @type {(corner: Object, values: ArrayLike<number>) => number} */
const valueAt = ({from, to, share}, values) => values[from] + share * (values[to] - values[from]);

class Scene {
  /** @param {Object} data what report/scene.cc writes */
  constructor(data) {
    Object.assign(this, data);
    const codes = unpack(data.points, Uint16Array), n = data.dimension;
    this.lengths = data.high.map((high, d) => high - data.low[d]);
    this.coordinates = data.low.slice(0, n).map((low, d) =>
      Float64Array.from({length: codes.length / n}, (_, k) => low + this.lengths[d] * codes[n * k + d] / 65535));
    const simplices = (packed, size) =>
      ({size, corners: unpack(packed.corners, Uint16Array), labels: unpack(packed.labels, Uint8Array)});
    this.cells = simplices(data.cells, n + 1);
    this.faces = simplices(data.faces, n);
    for (const {range: [low, high], frames} of this.fields)
      for (const frame of frames.filter(Boolean))
        frame.values = Float64Array.from(unpack(frame.codes, Int16Array), code => (low + high) / 2 + (high - low) / 2 * code / LARGEST_CODE);
    // A target that is the same everywhere at each time needs no picture.
    const target = this.fields.find(({role}) => role === 'target'), ends = target?.frames.map(frame => frame?.observed);
    if (ends?.every(pair => !pair || pair[0].value === pair[1].value)) {
      this.targets = ends.map(pair => pair?.[0].value);
      this.fields = this.fields.filter(field => field !== target);
    }
    if (this.powerName) {
      const powers = this.marks.flatMap(mark => mark.powers);
      const range = [Math.min, Math.max].map(pick => powers.reduce((a, b) => pick(a, b), 0));
      this.fields.unshift({role: 'power', name: this.powerName, unit: this.powerUnit, scale: 'control', needs: 0, range, frames: []});
    }
  }

  /** @returns {number[]} over all frames. State and target share one, unless that would make either of one colour. */
  rangeOf(field, scope) {
    if (field.scale === 'misfit' || !field.frames.some(Boolean)) return field.range;
    const hull = values => [Math.min(...values), Math.max(...values)], span = ([low, high]) => high - low;
    const own = ({frames, needs}) => hull(frames.filter(Boolean)
      .flatMap(frame => frame[needs === OBSERVED ? 'observed' : scope] ?? frame.whole).map(({value}) => value));
    if (field.scale === 'control') return hull([0, ...own(field)]);
    const kin = this.fields.filter(({role}) => role === 'state' || role === 'target'), shared = hull(kin.flatMap(own));
    return kin.includes(field) && kin.every(one => 4 * span(own(one)) >= span(shared)) ? shared : own(field);
  }

  /** @returns {string} to a thousandth of the part's size or better */
  placeText(place) {
    const texts = this.coordinates.map((_, d) => numberText(place[d], 10 * this.lengths[d]));
    return withUnit(`(${texts.join(', ')})`, this.lengthUnit);
  }

  /** Calls `visit(points, label)` for each simplex. */
  forEach({size, corners, labels}, visit) {
    for (let k = 0; k < labels.length; ++k) visit(corners.subarray(size * k, size * (k + 1)), labels[k]);
  }

  /** @returns {Object[]} the simplices as pieces */
  whole(simplices) {
    const pieces = [];
    this.forEach(simplices, (points, label) =>
      pieces.push({label, corners: Array.from(points, from => ({from, to: from, share: 0}))}));
    return pieces;
  }

  /** @returns {Object[]} where the simplices cross the plane on which coordinate `axis` is `position` */
  cut(simplices, axis, position) {
    const heights = this.coordinates[axis], pieces = [];
    const crossing = (from, to) => ({from, to, share: (position - heights[from]) / (heights[to] - heights[from])});
    this.forEach(simplices, (points, label) => {
      let count = 0;
      for (const point of points) count += heights[point] < position;
      if (count === 0 || count === points.length) return;
      const below = points.filter(p => heights[p] < position), above = points.filter(p => heights[p] >= position);
      const corners = Array.from(below).flatMap(from => Array.from(above, to => crossing(from, to)));
      if (corners.length === 4) corners.push(...corners.splice(2, 1));
      pieces.push({label, corners});
    });
    return pieces;
  }

  /** @returns {Object[]} the parts of the faces below that plane */
  facesBelow(axis, position) {
    const heights = this.coordinates[axis], pieces = [];
    this.forEach(this.faces, (points, label) => {
      const corners = [];
      points.forEach((from, k) => {
        const to = points[(k + 1) % points.length];
        if (heights[from] < position) corners.push({from, to: from, share: 0});
        if (heights[from] < position !== heights[to] < position)
          corners.push({from, to, share: (position - heights[from]) / (heights[to] - heights[from])});
      });
      if (corners.length > 2) pieces.push({label, corners});
    });
    return pieces;
  }

  /** @returns {Object[]} the part without what lies above that plane. Faces in the plane stay, above the cut. */
  openedAt(axis, position) {
    const margin = FLATNESS * this.lengths[axis];
    const cutFace = this.cut(this.cells, axis, position - margin).map(piece => ({...piece, label: 0}));
    return [...this.facesBelow(axis, position + margin), ...cutFace];
  }

  /** @returns {Object[]} all that a picture of the plane shows; the later pieces lie on top */
  section(axis, position) {
    const isSpecial = piece => piece.label !== 0;
    if (this.dimension === 2) return [...this.whole(this.cells), ...this.whole(this.faces).filter(isSpecial)];
    const isInPlane = piece => piece.corners.every(corner =>
      Math.abs(valueAt(corner, this.coordinates[axis]) - position) < FLATNESS * this.lengths[axis]);
    const flat = this.whole(this.faces).filter(isInPlane), lying = flat.filter(isSpecial).map(piece => ({...piece, isFace: true}));
    // At a step of the part, the plane shows both sides.
    const offsets = flat.length > 0 ? [-FLATNESS, FLATNESS, 0] : [0];
    return [...offsets.flatMap(offset => this.cut(this.cells, axis, position + offset * this.lengths[axis])), ...lying,
            ...(lying.length > 0 ? [] : this.cut(this.faces, axis, position).filter(isSpecial))];
  }

  /** @returns {?Object} the observed faces, back to front along the axis that shows most of them */
  observedSurface() {
    const pieces = this.whole(this.faces).filter(piece => piece.label & OBSERVED);
    const shadow = axis => pieces.reduce((sum, {corners}) => {
      const [u, v] = [1, 2].map(k => corners.map(({from}) => this.coordinates[(axis + k) % 3][from]));
      return sum + Math.abs((u[1] - u[0]) * (v[2] - v[0]) - (u[2] - u[0]) * (v[1] - v[0]));
    }, 0);
    const axis = [0, 1, 2].reduce((a, b) => shadow(b) >= shadow(a) ? b : a);
    const height = ({corners}) => corners.reduce((sum, {from}) => sum + this.coordinates[axis][from], 0);
    const inOrder = pieces.sort((a, b) => height(a) - height(b)).map(piece => ({...piece, label: OBSERVED}));
    return pieces.length > 0 ? {axis, pieces: inOrder} : null;
  }

  /** @returns {number[]} for each axis, the place of the slab with most control, and that slab's share of it */
  strongestSlabs() {
    const SLABS = 40;
    const field = this.fields.find(f => f.scale === 'control');
    return this.coordinates.map((heights, axis) => {
      const sums = new Float64Array(SLABS + 1), moments = new Float64Array(SLABS + 1);
      const add = (height, weight) => {
        const slab = Math.max(0, Math.min(SLABS, Math.round(SLABS * (height - this.low[axis]) / this.lengths[axis])));
        sums[slab] += weight;
        moments[slab] += weight * height;
      };
      if (this.marksActuators) this.marks.forEach(mark => add(centreOf(mark)[axis], 1));
      else for (const frame of field ? field.frames : []) frame.values.forEach((value, point) => add(heights[point], value * value));
      const best = sums.indexOf(Math.max(...sums)), total = sums.reduce((a, b) => a + b);
      if (total === 0) return {position: this.low[axis] + this.lengths[axis] / 2, share: 0};
      return {position: moments[best] / sums[best], share: sums[best] / total};
    });
  }
}
