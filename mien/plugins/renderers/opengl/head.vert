in vec3 position, normal, colour, detail, grain;
in vec2 light;

uniform mat4 projection;  // from the head's space to the screen
uniform mat3 turn;        // the head's own rotation

out vec3 v_position, v_normal, v_colour, v_detail, v_grain;
out vec2 v_light;

void main() {
    v_position = position;
    v_normal = normal;
    v_colour = colour;
    v_detail = detail;
    v_grain = turn * grain;
    v_light = light;
    gl_Position = projection * vec4(position, 1.0);
}
