// The part's surface, which can be turned and cut open. three.js draws it.
'use strict';

class SolidView {
  /** @param {Scene} scene @param {number} width in pixels */
  constructor(scene, width) {
    this.scene = scene;
    this.size = [width, Math.min(480, width)];
    const hasWebGl = Boolean(element('canvas').getContext('webgl'));
    this.renderer = hasWebGl ? new THREE.WebGLRenderer({antialias: true, preserveDrawingBuffer: true}) : new THREE.SVGRenderer();
    this.renderer.setClearColor(new THREE.Color(0xfafafa));
    this.renderer.setSize(...this.size);
    this.overlay = element('canvas', {className: 'overlay', width, height: this.size[1]});
    this.element = element('div', {className: 'solid'}, this.renderer.domElement, this.overlay);

    // The part is moved to the origin and gets the diameter 1.
    this.camera = new THREE.PerspectiveCamera(25, width / this.size[1], 0.05, 50);
    this.camera.up.set(0, 0, 1);
    this.camera.position.set(1.2, -1.45, 1.15);
    this.body = new THREE.Mesh(new THREE.BufferGeometry(),
      new THREE.MeshBasicMaterial({vertexColors: THREE.VertexColors, side: THREE.DoubleSide}));
    this.world = new THREE.Scene().add(this.body);
    const controls = new THREE.OrbitControls(this.camera, this.element);
    controls.enableKeys = false;
    controls.addEventListener('change', () => this.render());
  }

  /** @returns {THREE.Vector3} */
  placed(place) {
    const {low, lengths} = this.scene;
    return new THREE.Vector3(...place.map((x, d) => (x - low[d] - lengths[d] / 2) / Math.hypot(...lengths)));
  }

  /** Faces carry no label unless control or observation lie on them. */
  show(pieces, field, frame) {
    const values = field.frames[frame], positions = [], colours = [];
    const isOnFaces = this.scene.faces.labels.some(label => label & field.needs);
    const needed = field.needs ? this.pointsWith(field.needs) : null;
    for (const piece of pieces) {
      const hasValue = values && (isOnFaces ? piece.label & field.needs
        : !needed || piece.corners.every(({from, to}) => needed[from] && needed[to]));
      const places = piece.corners.map(corner => this.placed(this.scene.coordinates.map(xs => valueAt(corner, xs))));
      for (let k = 2; k < places.length; ++k) {
        const normal = new THREE.Triangle(places[0], places[k - 1], places[k]).getNormal(new THREE.Vector3());
        const light = 0.72 + 0.28 * Math.abs(0.2 * normal.x - 0.45 * normal.y + 0.87 * normal.z);
        for (const c of [0, k - 1, k]) {
          positions.push(...places[c].toArray());
          colours.push(...(hasValue ? field.colour(valueAt(piece.corners[c], values)) : NO_VALUE).map(v => light * v / 255));
        }
      }
    }
    this.body.geometry.dispose();
    this.body.geometry = new THREE.BufferGeometry();
    this.body.geometry.setAttribute('position', new THREE.Float32BufferAttribute(positions, 3));
    this.body.geometry.setAttribute('color', new THREE.Float32BufferAttribute(colours, 3));
    this.field = field;
    this.render();
  }

  /** @returns {Uint8Array} 1 for the points of the cells with this label */
  pointsWith(bit) {
    const flags = new Uint8Array(this.scene.coordinates[0].length);
    this.scene.forEach(this.scene.cells, (points, label) => label & bit && points.forEach(point => flags[point] = 1));
    return flags;
  }

  pixelOf(place) {
    const {x, y} = this.placed(place).project(this.camera);
    return [(1 + x) * this.size[0] / 2, (1 - y) * this.size[1] / 2];
  }

  /** Each axis runs along the edge of the bounding box that lies lowest, or for z farthest left. */
  drawAxes(pen) {
    const {low, high} = this.scene, centre = this.pixelOf(low.map((x, d) => (x + high[d]) / 2));
    Object.assign(pen, {strokeStyle: '#777', fillStyle: '#1c1c1c', lineWidth: 1, textAlign: 'center', textBaseline: 'middle'});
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
      pen.fillText('xyz'[axis], ...beside(middle(edge), 50));
    }
  }

  render() {
    this.renderer.render(this.world, this.camera);
    const pen = this.overlay.getContext('2d');
    pen.clearRect(0, 0, ...this.size);
    pen.font = '12px system-ui, sans-serif';
    this.drawAxes(pen);
    drawColourBar(pen, this.field, this.size[0] - 84, 40, this.size[1] - 80);
    for (const sensor of this.scene.sensors) drawSensor(pen, ...this.pixelOf(sensor.place), sensor, this.field);
    if (this.scene.marksActuators || this.field.scale === 'control')
      this.scene.marks.forEach((place, k) => drawMark(pen, ...this.pixelOf(place), k + 1));
  }
}
