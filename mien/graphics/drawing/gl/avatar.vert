in vec3 position, normal;
in vec4 colour;
in vec2 uv;

uniform mat4 projection;

out vec3 v_position, v_normal;
out vec4 v_colour;
out vec2 v_uv;

void main() {
    v_position = position;
    v_normal = normal;
    v_colour = colour;
    v_uv = uv;
    gl_Position = projection * vec4(position, 1.0);
}
