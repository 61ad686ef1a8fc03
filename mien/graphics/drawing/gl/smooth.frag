// Blurs along edges and not across them, in the manner of Lottes' FXAA.

uniform sampler2D picture;
uniform float step_size;  // one pixel

out vec4 pixel;

void main() {
    vec2 at = gl_FragCoord.xy * step_size, corner = vec2(0.5, -0.5) * step_size;
    float rising = texture(picture, at + corner.xx).g - texture(picture, at + corner.yy).g;
    float falling = texture(picture, at + corner.xy).g - texture(picture, at + corner.yx).g;
    vec2 along = vec2(falling - rising, rising + falling);
    // The nearer an edge is to level or upright, the longer its steps. Faint ones are left alone.
    float strength = max(abs(along.x), abs(along.y));
    along *= step_size * smoothstep(0.03, 0.12, strength) / (0.45 * strength + 1.3 * min(abs(along.x), abs(along.y)) + 1e-4);
    pixel = 0.5 * (texture(picture, at + 0.7 * along) + texture(picture, at - 0.7 * along));
}
