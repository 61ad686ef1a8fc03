// See head.vert. `v_shade` is ready for the screen, except in the eye, where it is the light.

in vec3 v_shade, v_detail, v_extra;

uniform sampler2D relief;
uniform vec3 iris;
uniform float pixel_size;

out vec4 pixel;

float noise(float x) {
    float cell = floor(x);
    vec2 ends = fract(vec2(cell, cell + 1.0) * 0.1031);
    ends *= ends + 33.33;
    ends = fract(ends * (ends + ends));
    return mix(ends.x, ends.y, smoothstep(0.0, 1.0, x - cell));
}

void main() {
    pixel = vec4(v_shade, 1.0);

#if defined(SKIN)  // detail: the place in the relief, and its grain's strength; extra: wrinkles' depths
    vec4 texel = texture(relief, v_detail.xy) * 2.0 - 1.004;
    float change = max(dot(texel, vec4(v_extra, 0.085 * v_detail.z)), -0.7);
    pixel.rgb *= 1.0 + change * (change < 0.0 ? vec3(0.56, 0.72, 0.76) : vec3(0.36));

#elif defined(EYE)  // detail: the direction from the eye's centre, with z through the pupil
    vec3 at = normalize(v_detail);
    float radius = at.z > 0.0 ? length(at.xy) : 1.0, around = atan(at.y, at.x);
    float blur = 0.012 + 25.0 * pixel_size;
    vec3 paint = iris * (0.6 + 0.5 * noise(around * 9.0 + 40.0) + 0.4 * noise(around * 23.0 + 99.0));
    paint *= mix(1.5, 0.25, smoothstep(0.26, 0.44, radius)) * (1.0 - 0.9 * at.y);
    paint = mix(vec3(0.004), paint, smoothstep(-blur, blur, radius - 0.175));
    vec3 white = mix(vec3(0.70, 0.68, 0.65), vec3(0.68, 0.46, 0.43), smoothstep(0.65, 1.0, radius));
    vec3 shade = mix(paint, white, smoothstep(-blur, blur, radius - 0.445)) * v_shade;
    shade += 1.3 * (1.0 - smoothstep(-blur, blur, length(v_extra) - 0.055));
    pixel.rgb = pow(shade * 1.08 / (1.0 + 0.25 * shade), vec3(1.0 / 2.2));

#elif defined(HAIR)
    float strand = v_detail.x + sign(v_detail.y);
    float streak = 0.5 * noise(strand * 37.0) + 0.5 * noise(strand * 150.0);
    pixel.rgb *= (0.68 + 0.6 * streak) * (0.75 + 0.25 * smoothstep(0.0, 0.004, abs(v_detail.y)));
    pixel.a = smoothstep(-0.004, 0.011, v_detail.z + (streak - 0.5) * 0.012 * smoothstep(0.0, 0.012, abs(v_detail.y)));

#elif defined(STRAND)
    pixel.a = v_detail.x * clamp(1.0 - v_detail.y * v_detail.y, 0.0, 1.0);

#elif defined(LOCK)  // detail: the way along, the way across, opacity; extra: which hair
    float hair = noise(v_extra.x), along = v_detail.x;
    pixel.rgb *= 0.74 + 0.48 * hair;
    pixel.a = clamp((1.0 - v_detail.y * v_detail.y) * (0.35 + 1.3 * hair), 0.0, 1.0) * v_detail.z;
    pixel.a *= smoothstep(0.02, 0.14, along) * (1.0 - smoothstep(0.45 + 0.4 * hair, 0.98, along));
#endif
}
