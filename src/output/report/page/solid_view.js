// The part's surface, which can be turned and cut open. three.js draws it.
'use strict';

/** Only so many marks are tested for whether the part hides them, as each test takes all faces. */
const MOST_RAYS = 200;
/** By key: the turn about the upright axis, the tilt, and the factor on the distance */
const MOVES = {ArrowLeft: [0.2, 0, 1], ArrowRight: [-0.2, 0, 1], ArrowUp: [0, 0.2, 1], ArrowDown: [0, -0.2, 1],
               '+': [0, 0, 0.85], '=': [0, 0, 0.85], '-': [0, 0, 1 / 0.85]};

class SolidView {
  /** @param {Scene} scene */
  constructor(scene) {
    this.scene = scene;
    this.hasWebGl = Boolean(element('canvas').getContext('webgl'));
    this.renderer = this.hasWebGl ? new THREE.WebGLRenderer({antialias: true, preserveDrawingBuffer: true}) : new THREE.SVGRenderer();
    this.renderer.setClearColor(new THREE.Color(0xffffff));
    if (this.hasWebGl) this.renderer.setPixelRatio(SHARPNESS);
    this.overlay = element('canvas', {className: 'overlay'});
    this.element = element('div', {className: 'solid', tabIndex: 0, onkeydown: event => this.press(event)}, this.renderer.domElement, this.overlay);

    // The part is moved to the origin and gets the diameter 1.
    this.camera = new THREE.PerspectiveCamera(25, 1, 0.2, 50);
    this.camera.up.set(0, 0, 1);
    this.camera.position.set(1.2, -1.45, this.isSeenFromBelow() ? -1.15 : 1.15);
    this.body = new THREE.Mesh(new THREE.BufferGeometry(), new THREE.MeshBasicMaterial(
      {side: THREE.DoubleSide, polygonOffset: true, polygonOffsetFactor: 1, vertexColors: this.hasWebGl ? THREE.NoColors : THREE.VertexColors}));
    this.edges = new THREE.LineSegments(new THREE.BufferGeometry(), new THREE.LineBasicMaterial({color: 0x303030}));
    this.world = new THREE.Scene().add(this.body, this.edges);
    this.controls = Object.assign(new THREE.OrbitControls(this.camera, this.element), {enableKeys: false, minDistance: 0.8, maxDistance: 20});
    this.controls.addEventListener('start', () => this.isTurning = true);
    this.controls.addEventListener('change', () => this.render());
    this.controls.addEventListener('end', () => {
      this.isTurning = false;
      this.render();
    });
  }

  isSeenFromBelow() {
    const {scene} = this, heights = scene.coordinates[2];
    let sum = 0;
    scene.forEach(scene.faces, (points, label) => sum += label & OBSERVED ? (heights[points[0]] - scene.low[2]) / scene.lengths[2] - 0.1 : 0);
    return sum < 0;
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in MOVES || event.key === 'Home')) return;
    event.preventDefault();
    if (event.key === 'Home') return this.controls.reset();
    const [turn, tilt, factor] = MOVES[event.key], {position} = this.camera, {x, y, z} = position.clone().sub(this.controls.target);
    const distance = factor * Math.hypot(x, y, z), azimuth = Math.atan2(y, x) + turn;
    const polar = clamp(Math.atan2(Math.hypot(x, y), z) + tilt, 0.01, Math.PI - 0.01);
    position.set(Math.sin(polar) * Math.cos(azimuth), Math.sin(polar) * Math.sin(azimuth), Math.cos(polar))
      .multiplyScalar(distance).add(this.controls.target);
    this.controls.update();
  }

  /** @returns {THREE.Vector3} */
  placed(place) {
    const {low, lengths} = this.scene;
    return new THREE.Vector3(...place.map((x, d) => (x - low[d] - lengths[d] / 2) / Math.hypot(...lengths)));
  }

  /** @returns {number[]} the other way round */
  placeOf(vector) {
    const {low, lengths} = this.scene;
    return vector.toArray().map((x, d) => x * Math.hypot(...lengths) + low[d] + lengths[d] / 2);
  }

  /** Makes triangles of the pieces, and finds the sharp edges between them. */
  setPieces(pieces) {
    this.triangles = pieces.flatMap(({label, corners}) =>
      corners.slice(2).map((_, k) => ({label, corners: [corners[0], corners[k + 1], corners[k + 2]]})));
    const sides = new Map(), edges = [];
    for (const triangle of this.triangles) {
      const places = triangle.places = triangle.corners.map(corner => this.placed(this.scene.coordinates.map(xs => valueAt(corner, xs))));
      const normal = triangle.normal = new THREE.Triangle(...places).getNormal(new THREE.Vector3());
      const names = places.map(place => place.toArray().map(x => Math.round(1e6 * x)).join());
      for (let k = 0; k < 3 && normal.lengthSq() > 0; ++k) {
        const name = [names[k], names[(k + 1) % 3]].sort().join(), other = sides.get(name);
        if (other && Math.abs(other.dot(normal)) < 0.75) edges.push(places[k], places[(k + 1) % 3]);
        sides.set(name, normal);
      }
    }
    for (const [object, points] of [[this.body, this.triangles.flatMap(({places}) => places)], [this.edges, edges]]) {
      object.geometry.dispose();
      object.geometry = new THREE.BufferGeometry().setFromPoints(points);
    }
  }

  /** @returns {Uint8Array} 1 for the points of the cells with this label */
  pointsWith(bit) {
    const flags = new Uint8Array(this.scene.coordinates[0].length);
    this.scene.forEach(this.scene.cells, (points, label) => label & bit && points.forEach(point => flags[point] = 1));
    return flags;
  }

  /** A value has exactly its colour of the bar, from the first row of a texture. Only faces without one are shaded,
   * from the second. Faces carry no label unless control or observation lie on them. */
  paint({field, colouring}, values) {
    const isOnFaces = this.scene.faces.labels.some(label => label & field.needs);
    const needed = field.needs ? this.pointsWith(field.needs) : null, colours = [], spots = [];
    const greys = colouring.table.map((_, k) => [k, k, k]);
    for (const triangle of this.triangles) {
      const {label, corners, normal} = triangle;
      const hasValue = values && (isOnFaces ? label & field.needs : !needed || corners.every(({from, to}) => needed[from] && needed[to]));
      const grey = Math.round(185 + 55 * Math.abs(0.2 * normal.x - 0.45 * normal.y + 0.87 * normal.z));
      triangle.values = hasValue && corners.map(corner => valueAt(corner, values));
      for (const value of triangle.values || [0, 0, 0]) {
        const isOff = !hasValue || (field.scale === 'control' && triangle.values.every(one => one === 0));
        spots.push(((isOff ? grey : SHADES * (1 + colouring.shareOf(value))) + 0.5) / greys.length, isOff ? 0.75 : 0.25);
        colours.push(...(isOff ? greys[grey] : colouring.colourOf(value)).map(part => part / 255));
      }
    }
    this.body.geometry.setAttribute('uv', new THREE.Float32BufferAttribute(spots, 2));
    this.body.geometry.setAttribute('color', new THREE.Float32BufferAttribute(colours, 3));
    if (!this.hasWebGl) return;
    const {material} = this.body, texels = [...colouring.table, ...greys].flatMap(colour => [...colour, 255]);
    material.map?.dispose();
    material.map = Object.assign(new THREE.DataTexture(Uint8Array.from(texels), greys.length, 2, THREE.RGBAFormat), {needsUpdate: true});
    material.needsUpdate = true;
  }

  pixelOf(place) {
    const {x, y} = this.placed(place).project(this.camera);
    return [(1 + x) * this.size[0] / 2, (1 - y) * this.size[1] / 2];
  }

  pixelUnder(event) {
    return pixelUnder(event, this.element, this.size[0]);
  }

  /** @returns {?Object} where a ray first meets the surface */
  firstHit(origin, direction) {
    return new THREE.Raycaster(origin, direction.normalize()).intersectObject(this.body)[0];
  }

  sample([x, y]) {
    const {position} = this.camera;
    const ahead = new THREE.Vector3(2 * x / this.size[0] - 1, 1 - 2 * y / this.size[1], 0.5).unproject(this.camera);
    const hit = !this.isTurning && this.firstHit(position, ahead.sub(position));
    const triangle = hit && this.triangles[hit.faceIndex];
    if (!triangle || !triangle.values) return null;
    const weights = new THREE.Triangle(...triangle.places).getBarycoord(hit.point, new THREE.Vector3());
    return {value: weights.dot(new THREE.Vector3(...triangle.values)), place: this.placeOf(hit.point)};
  }

  /** While the part turns, the last answers stand. */
  isHidden(mark) {
    if (!this.isTurning && this.hidden.size < MOST_RAYS) {
      const way = this.placed(mark.place ?? centreOf(mark)).sub(this.camera.position), distance = way.length();
      const slack = 0.01 * Math.min(...this.scene.lengths) / Math.hypot(...this.scene.lengths) + (this.scene.isReduced ? 0.01 : 1e-4);
      this.hidden.set(mark, this.firstHit(this.camera.position, way)?.distance < distance - slack);
    }
    return this.hidden.get(mark) ?? false;
  }

  /** @returns {?number[]} the point of the surface straight above a buried mark, or below it when seen from there */
  surfaceAbove(mark) {
    const up = new THREE.Vector3(0, 0, Math.sign(this.camera.position.z));
    const hit = !this.isTurning && this.firstHit(this.placed(centreOf(mark)).addScaledVector(up, 1e-4), up);
    return hit && this.placeOf(hit.point);
  }

  /** Each axis runs along the edge of the bounding box that lies lowest, or for z farthest left. */
  drawAxes(pen) {
    const {low, high} = this.scene, centre = this.pixelOf(low.map((x, d) => (x + high[d]) / 2));
    Object.assign(pen, {strokeStyle: '#777', fillStyle: INK, lineWidth: 1, textAlign: 'center', textBaseline: 'middle'});
    for (const axis of [0, 1, 2]) {
      const along = (corner, value) => this.pixelOf(corner.map((x, d) => d === axis ? value : x));
      const middle = corner => along(corner, (low[axis] + high[axis]) / 2);
      const merit = corner => axis === 2 ? -middle(corner)[0] : middle(corner)[1];
      const corners = [0, 1, 2, 3, 4, 5, 6, 7].map(bits => low.map((x, d) => bits >> d & 1 ? high[d] : x));
      const edge = corners.reduce((a, b) => merit(b) > merit(a) ? b : a);
      const [start, end] = [along(edge, low[axis]), along(edge, high[axis])];
      const length = Math.hypot(end[0] - start[0], end[1] - start[1]) || 1;
      const normal = [(start[1] - end[1]) / length, (end[0] - start[0]) / length];
      const side = Math.sign(normal[0] * (start[0] - centre[0]) + normal[1] * (start[1] - centre[1]));
      const beside = ([x, y], distance) => [x + side * distance * normal[0], y + side * distance * normal[1]];
      pen.beginPath();
      pen.moveTo(...start);
      pen.lineTo(...end);
      pen.stroke();
      for (const {value, text} of length < 40 ? [] : ticksOf(low[axis], high[axis], Math.max(2, Math.floor(length / 60))))
        pen.fillText(text, ...beside(along(edge, value), 22));
      pen.fillText(heading('xyz'[axis], this.scene.lengthUnit), ...beside(middle(edge), 54).map((x, d) => clamp(x, 20, this.size[d] - 20)));
    }
  }

  /** @param {Picture} picture */
  draw(picture, frame, width) {
    Object.assign(this, {picture, frame, size: [width, Math.round(Math.min(0.9 * width, 250 + 0.2 * width))]});
    this.renderer.setSize(...this.size);
    Object.assign(this.camera, {aspect: width / this.size[1], zoom: clamp(0.7 * width / this.size[1], 0.7, 0.95)}).updateProjectionMatrix();
    this.controls.zoom0 = this.camera.zoom;
    this.paint(picture, picture.field.frames[frame]?.values);
    this.render();
  }

  render() {
    this.renderer.render(this.world, this.camera);
    const pen = penFor(this.overlay, ...this.size, 'transparent');
    if (!this.isTurning) this.hidden = new Map();
    this.drawAxes(pen);
    this.picture.spots = new MarkPainter(pen, this, this.picture, this.size).drawAll(this.frame);
  }
}
