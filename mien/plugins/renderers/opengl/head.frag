// Compiled once for each material, with that material's name defined. Colours are linear.

in vec3 v_position, v_normal, v_colour, v_detail, v_grain;
in vec2 v_light;  // the shares of the sky and of the key light that get here

uniform vec3 camera, key;

out vec4 pixel;

const vec3 KEY_COLOUR = vec3(1.16, 1.10, 1.02);
const vec3 FILL = vec3(0.8, 0.05, 0.6);
const vec3 FILL_COLOUR = vec3(0.22, 0.23, 0.26);
const vec3 RIM_COLOUR = vec3(0.15, 0.19, 0.25);

float noise(float x) {
    float cell = floor(x);
    vec2 ends = fract(vec2(cell, cell + 1.0) * 0.1031);
    ends *= ends + 33.33;
    ends = fract(ends * (ends + ends));
    return mix(ends.x, ends.y, smoothstep(0.0, 1.0, x - cell));
}

// Red light travels furthest under skin, so with `soft` it wraps further into the shadows.
vec3 diffuse(vec3 n, float sky, float lit, float soft) {
    vec3 wrap = 0.2 + soft * vec3(0.2, 0.04, 0.0);
    vec3 warm = soft * vec3(0.42, 0.0, -0.1);
    lit = 0.1 + 0.9 * lit;
    vec3 direct = clamp((dot(n, key) + wrap) / (1.0 + wrap), 0.0, 1.0);
    vec3 ambient = mix(vec3(0.21, 0.17, 0.15), vec3(0.29, 0.31, 0.35), 0.5 + 0.5 * n.y);
    ambient += max(dot(n, FILL), 0.0) * FILL_COLOUR;
    return direct * KEY_COLOUR * (lit + warm * lit * (1.0 - lit))
        + ambient * sky * mix(vec3(sky), vec3(1.0), 0.6 + warm);
}

float highlight(vec3 n, vec3 toward_camera, float sharpness) {
    float nearness = max(dot(n, normalize(key + toward_camera)), 0.0);
    return nearness / (sharpness - sharpness * nearness + nearness) * nearness;
}

vec3 rim(vec3 n, vec3 toward_camera, float sky) {
    float edge = 1.0 - max(dot(n, toward_camera), 0.0);
    return edge * edge * edge * max(0.8 * n.x + 0.4 * n.y, 0.0) * sky * sky * RIM_COLOUR;
}

void main() {
    vec3 n = normalize(v_normal), toward_camera = normalize(camera - v_position);
    float sky = clamp(v_light.x, 0.0, 1.0), lit = clamp(v_light.y, 0.0, 1.0);
    float opacity = 1.0;
    vec3 shade;

#if defined(SKIN)  // detail: gloss, and 1 for cloth
    shade = v_colour * diffuse(n, sky, lit, 1.0 - v_detail.y) + rim(n, toward_camera, sky);
    shade += 0.06 * v_detail.x * lit * highlight(n, toward_camera, 1.0 + 34.0 * v_detail.x);

#elif defined(EYE)  // detail: the direction from the eye's centre, with z through the pupil
    vec3 at = normalize(v_detail);
    float radius = at.z > 0.0 ? length(at.xy) : 1.0, around = atan(at.y, at.x);
    vec3 iris = v_colour * (0.6 + 0.5 * noise(around * 9.0 + 40.0) + 0.4 * noise(around * 23.0 + 99.0));
    iris *= mix(1.5, 0.25, smoothstep(0.26, 0.44, radius)) * (1.0 - 0.9 * at.y);
    vec3 white = mix(vec3(0.72, 0.70, 0.67), vec3(0.70, 0.48, 0.45), smoothstep(0.7, 1.0, radius));
    vec3 paint = mix(vec3(0.004), iris, smoothstep(0.16, 0.19, radius));
    paint = mix(paint, white, smoothstep(0.42, 0.46, radius));
    shade = paint * diffuse(n, 0.15 + 0.85 * sky, 0.15 + 0.85 * lit, 0.5);
    shade *= 1.0 - 0.55 * smoothstep(0.0, 0.38, n.y);  // the upper lid's shadow
    shade += 1.3 * smoothstep(0.9972, 0.999, dot(n, normalize(toward_camera + vec3(-0.28, 0.17, 0.85))));

#elif defined(TOOTH)
    shade = v_colour * diffuse(n, min(0.05 + 2.0 * sky, 1.0), min(0.4 * lit + 1.1 * sky, 1.0), 0.6);
    shade += 0.2 * lit * highlight(n, toward_camera, 120.0);

#elif defined(FLESH)
    shade = v_colour * diffuse(n, min(1.5 * sky, 1.0), mix(lit, sky, 0.5), 1.0);
    shade += 0.1 * lit * highlight(n, toward_camera, 90.0);

#elif defined(HAIR)  // detail: which strand, the distance from the parting, depth behind the hairline
    float strand = v_detail.x + 9.0 + 0.012 * sin(v_detail.z * 45.0 + v_detail.x * 11.0) + sign(v_detail.y);
    float lock = noise(strand * 19.0), fine = noise(strand * 170.0);
    float streak = 0.3 * lock + 0.35 * noise(strand * 61.0) + 0.35 * fine;
    opacity = smoothstep(-0.004, 0.006, v_detail.z + (streak - 0.5) * 0.009);
    // Hair shines in a band across its strands (Kajiya and Kay 1989).
    float along = dot(normalize(v_grain + n * (lock - 0.5) * 0.3), normalize(key + toward_camera));
    float sheen = 1.0 / (1.0 + 45.0 * along * along) * max(dot(n, key), 0.0) * lit;
    float parted = 0.45 + 0.55 * smoothstep(0.0, 0.005, abs(v_detail.y));
    shade = v_colour * (0.3 + 1.25 * streak) * parted * diffuse(n, sky, lit, 0.0);
    shade += sheen * streak * streak * parted * (0.05 + 2.4 * v_colour) + 0.35 * streak * rim(n, toward_camera, sky);

#elif defined(STRAND)  // detail: opacity
    shade = v_colour;
    opacity = v_detail.x;
#endif

    shade *= 1.08 / (1.0 + 0.25 * shade);  // roll off the highlights
    pixel = vec4(pow(shade, vec3(1.0 / 2.2)), opacity);
}
