// Draws mien's head with WebGL2, from the data and shaders that head_data.py packs.

const ARRAYS = { f4: Float32Array, u4: Uint32Array, i2: Int16Array, u1: Uint8Array };
const THIN = ["STRAND", "LOCK"];

export function unzip(stream) {
  return new Response(stream.pipeThrough(new DecompressionStream("gzip")));
}

export async function loadHead(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(await response.text());
  const buffer = await unzip(response.body).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const data = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  for (const [name, [type, offset, size]] of Object.entries(data.arrays)) {
    data.arrays[name] = new ARRAYS[type](buffer, 4 + length + offset, size);
  }
  return data;
}

// The canvas is transparent around the head, and is drawn at the size that CSS gives it.
export class Head {
  constructor(canvas, data) {
    this.canvas = canvas;
    this.data = data;
    this.gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
    if (!this.gl) throw new Error("This browser cannot draw the face: it has no WebGL2.");
    this.points = data.arrays.points.slice();
    this.normals = new Float32Array(this.points.length);
    this.light = new Float32Array(2 * data.arrays.neck.length);
    this.setUp();
    canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    canvas.addEventListener("webglcontextrestored", () => this.setUp());
  }

  setUp() {
    const { gl, data } = this;
    const { template: place, colour, detail, grain, relief } = data.arrays;
    const attributes = { position: this.points, normal: this.normals, light: this.light, place, colour, detail, grain };
    this.buffers = {};
    for (const [name, values] of Object.entries(attributes)) {
      const buffer = gl.createBuffer();
      gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
      gl.bufferData(gl.ARRAY_BUFFER, values, gl.DYNAMIC_DRAW);
      this.buffers[name] = { buffer, values, size: (3 * values.length) / this.points.length };
    }
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, ...data.reliefSize, 0, gl.RGBA, gl.UNSIGNED_BYTE, relief);
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
    for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, wrap, gl.CLAMP_TO_EDGE);
    this.passes = data.materials.map((material) => this.pass(material));
    this.drawn = null;
  }

  pass(material) {
    const { gl, data } = this;
    const program = gl.createProgram();
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((kind, index) => {
      const shader = gl.createShader(kind);
      const preamble = `#version 300 es\nprecision highp float;\n#define ${material}\n`;
      // Multisampling would otherwise shade a triangle's edge from values beyond it.
      gl.shaderSource(shader, preamble + data.shaders[index].replace(/^(in|out) vec3 v_/m, "centroid $&"));
      gl.compileShader(shader);
      if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(shader));
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    const vertices = gl.createVertexArray();
    gl.bindVertexArray(vertices);
    for (const [name, { buffer, size }] of Object.entries(this.buffers)) {
      const place = gl.getAttribLocation(program, name);
      if (place < 0) continue;
      gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
      gl.enableVertexAttribArray(place);
      gl.vertexAttribPointer(place, size, gl.FLOAT, false, 0, 0);
    }
    const triangles = data.arrays[`triangles/${material}`];
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, triangles, gl.STATIC_DRAW);
    return { material, program, vertices, triangles };
  }

  // `pose` is what pose_of gives in Python; without one, the face at rest.
  draw(pose, { angle = 0, elevation = 0, distance = 1 } = {}) {
    const { gl, canvas, data } = this;
    pose ??= data.rest;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
      Math.max(Math.round(side * Math.min(devicePixelRatio, 2)), 1),
    );
    const picture = JSON.stringify([pose, angle, elevation, distance, width, height]);
    if (picture === this.drawn || gl.isContextLost()) return;
    this.drawn = picture;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.takePose(pose);
    this.takeLight(pose);
    for (const name of ["position", "normal", "light"]) {
      gl.bindBuffer(gl.ARRAY_BUFFER, this.buffers[name].buffer);
      gl.bufferSubData(gl.ARRAY_BUFFER, 0, this.buffers[name].values);
    }
    gl.viewport(0, 0, width, height);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    const { projection, camera } = cameraFor(data, angle, elevation, distance, width / height);
    const [resting, deepest] = data.wrinkles;
    const wrinkles = pose.wrinkles.map((level, i) => resting[i] + (deepest[i] - resting[i]) * level);
    for (const { material, program, vertices, triangles } of this.passes) {
      const place = (name) => gl.getUniformLocation(program, name);
      gl[["HAIR", ...THIN].includes(material) ? "enable" : "disable"](gl.BLEND);
      gl[THIN.includes(material) ? "disable" : "enable"](gl.CULL_FACE);
      gl.depthMask(!THIN.includes(material));
      gl.useProgram(program);
      gl.uniformMatrix4fv(place("projection"), true, projection);
      gl.uniformMatrix3fv(place("turn"), true, pose.turn);
      gl.uniform3fv(place("camera"), camera);
      gl.uniform3fv(place("key"), data.key);
      gl.uniform3fv(place("iris"), data.iris);
      gl.uniform3fv(place("wrinkles"), wrinkles);
      gl.uniform2fv(place("tint"), pose.tint);
      gl.uniform1f(place("pixel_size"), (2 * data.halfView * distance) / Math.min(width, height));
      gl.bindVertexArray(vertices);
      gl.drawElements(gl.TRIANGLES, triangles.length, gl.UNSIGNED_INT, 0);
    }
  }

  takePose(pose) {
    const { points, normals, data } = this;
    points.set(data.arrays.points);
    pose.morphs.forEach((weight, index) => {
      if (!weight) return;
      const [moved, moves] = [data.arrays[`moved/${index}`], data.arrays[`morph/${index}`]];
      for (let i = 0; i < moves.length; i++) points[3 * moved[(i / 3) | 0] + (i % 3)] += weight * data.step * moves[i];
    });
    data.eyes.forEach((centre, side) => {
      for (const vertex of data.arrays[`eye/${side}`]) turnPoint(points, vertex, pose.eyes, centre, 1);
    });
    data.arrays.neck.forEach((share, vertex) => turnPoint(points, vertex, pose.turn, data.pivot, share));
    normals.fill(0);
    for (const { material, triangles } of this.passes) if (!THIN.includes(material)) addNormals(points, triangles, normals);
    for (let i = 0; i < normals.length; i += 3) {
      const scale = 1 / (Math.sqrt(normals[i] ** 2 + normals[i + 1] ** 2 + normals[i + 2] ** 2) + 1e-20);
      for (let axis = i; axis < i + 3; axis++) normals[axis] *= scale;
    }
  }

  // Light is baked at rest and for a few shapes, in 4096ths.
  takeLight(pose) {
    const { light: baked, leftness, inMouth } = this.data.arrays;
    const { light } = this;
    light.set(baked.subarray(0, light.length));
    pose.light_left.forEach((left, shape) => {
      const [right, start] = [pose.light_right[shape], (shape + 1) * light.length];
      if (!left && !right) return;
      for (let i = 0; i < light.length; i++) light[i] += baked[start + i] * (right + (left - right) * leftness[i >> 1]);
    });
    for (let i = 0; i < light.length; i++) light[i] *= (inMouth[i >> 1] ? pose.mouth_light[0] : 1) / 4096;
  }

  // Browsers allow only a few contexts at a time.
  dispose() {
    this.gl.getExtension("WEBGL_lose_context")?.loseContext();
  }
}

// For a page that is the head alone: what keeps it from being drawn is said in its place.
export async function headOn(canvas, url) {
  try {
    return new Head(canvas, await loadHead(url));
  } catch (error) {
    canvas.replaceWith(Object.assign(document.createElement("p"), { textContent: error.message, role: "alert" }));
    return { draw() {} };
  }
}

function turnPoint(points, vertex, m, centre, share) {
  const i = 3 * vertex;
  const x = points[i] - centre[0], y = points[i + 1] - centre[1], z = points[i + 2] - centre[2];
  points[i] += share * (m[0] * x + m[1] * y + m[2] * z - x);
  points[i + 1] += share * (m[3] * x + m[4] * y + m[5] * z - y);
  points[i + 2] += share * (m[6] * x + m[7] * y + m[8] * z - z);
}

function addNormals(p, triangles, normals) {
  for (let i = 0; i < triangles.length; i += 3) {
    const a = 3 * triangles[i], b = 3 * triangles[i + 1], c = 3 * triangles[i + 2];
    const ux = p[b] - p[a], uy = p[b + 1] - p[a + 1], uz = p[b + 2] - p[a + 2];
    const vx = p[c] - p[a], vy = p[c + 1] - p[a + 1], vz = p[c + 2] - p[a + 2];
    const x = uy * vz - uz * vy, y = uz * vx - ux * vz, z = ux * vy - uy * vx;
    for (let corner = i; corner < i + 3; corner++) {
      const at = 3 * triangles[corner];
      normals[at] += x;
      normals[at + 1] += y;
      normals[at + 2] += z;
    }
  }
}

// As the opengl renderer's camera; the canvas's shorter side has its field of view.
function cameraFor({ lookedAt, halfView }, angle, elevation, distance, aspect) {
  const [cy, sy, cp, sp] = [Math.cos(angle), Math.sin(angle), Math.cos(elevation), Math.sin(elevation)];
  const axes = [[cy, 0, -sy], [-sy * sp, cp, -cy * sp], [sy * cp, sp, cy * cp]];
  const camera = lookedAt.map((value, i) => value + axes[2][i] * distance);
  const [right, up, back] = axes.map((axis) => [...axis, -axis.reduce((sum, v, i) => sum + v * camera[i], 0)]);
  const [near, far] = [Math.max(distance - 0.35, 0.02), distance + 0.35];
  const depth = back.map((v) => (v * (near + far)) / (near - far));
  depth[3] += (2 * near * far) / (near - far);
  const projection = [
    ...right.map((v) => v / halfView / Math.max(aspect, 1)),
    ...up.map((v) => (v / halfView) * Math.min(aspect, 1)),
    ...depth,
    ...back.map((v) => -v),
  ];
  return { projection, camera };
}
