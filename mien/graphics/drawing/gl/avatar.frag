// Compiled for each mix of TEXTURE, BUMPS, UNLIT and CUT that a model needs. Colours are linear.

in vec3 v_position, v_normal;
in vec4 v_colour;
in vec2 v_uv;

uniform vec3 camera, key;
uniform vec2 gloss;      // the highlight's strength and sharpness
uniform vec2 opacities;  // only what is from the first up to the second is drawn
uniform vec4 wraps;      // glTF's codes, across and down, for the paint and then the bumps
uniform sampler2D paint, bumps;

out vec4 pixel;

// The built-in head's lamps, a little dimmer: a painted texture has light in it already.
const vec3 KEY_COLOUR = vec3(0.80, 0.76, 0.71);
const vec3 FILL = vec3(0.8, 0.05, 0.6);
const vec3 FILL_COLOUR = vec3(0.20, 0.21, 0.23);
const vec3 RIM_COLOUR = vec3(0.08, 0.10, 0.13);
const vec3 WRAP = vec3(0.32, 0.23, 0.2);

vec4 look_up(sampler2D picture, vec2 wrap) {
#ifdef MIRRORED
    vec2 folded = 1.0 - abs(mod(v_uv, 2.0) - 1.0);
    return texture(picture, mix(v_uv, folded, equal(wrap, vec2(33648.0))));
#else
    return texture(picture, v_uv);
#endif
}

// The texture's axes on the surface come from how both change across the screen.
vec3 bumped(vec3 n) {
    vec3 dx = dFdx(v_position), dy = dFdy(v_position);
    vec2 ux = dFdx(v_uv), uy = dFdy(v_uv);
    float side = sign(ux.x * uy.y - uy.x * ux.y);
    vec3 across = (dx * uy.y - dy * ux.y) * side, up = (dx * uy.x - dy * ux.x) * side;
    vec3 bump = look_up(bumps, wraps.zw).xyz * 2.0 - 1.0;
    if (side == 0.0) return n;
    return normalize(bump.x * normalize(across) + bump.y * normalize(up) + bump.z * n);
}

void main() {
    vec4 base = v_colour;
#ifdef TEXTURE
    vec4 painted = look_up(paint, wraps.xy);
    base *= vec4(pow(painted.rgb, vec3(2.2)), painted.a);
#endif
    vec3 shade = base.rgb;

#ifndef UNLIT
    vec3 n = normalize(gl_FrontFacing ? v_normal : -v_normal);
#ifdef BUMPS
    n = bumped(n);
#endif
    vec3 toward_camera = normalize(camera - v_position);
    vec3 ambient = mix(vec3(0.21, 0.17, 0.15), vec3(0.29, 0.31, 0.35), 0.5 + 0.5 * n.y);
    vec3 direct = clamp((dot(n, key) + WRAP) / (1.0 + WRAP), 0.0, 1.0);
    shade *= direct * KEY_COLOUR + ambient + max(dot(n, FILL), 0.0) * FILL_COLOUR;
    float edge = 1.0 - abs(dot(n, toward_camera));
    shade += edge * edge * edge * max(0.8 * n.x + 0.4 * n.y, 0.0) * RIM_COLOUR * sqrt(base.rgb);
    shade += gloss.x * pow(max(dot(n, normalize(key + toward_camera)), 1e-4), gloss.y);
    shade *= 1.08 / (1.0 + 0.25 * shade);  // roll off the highlights
#endif

#ifdef CUT
    if (base.a < opacities.x || base.a >= opacities.y) discard;
#endif
    // What is solid hides the page behind a browser's canvas, whatever its texture says.
    pixel = vec4(pow(shade, vec3(1.0 / 2.2)), opacities.y > 1.0 ? 1.0 : base.a);
}
