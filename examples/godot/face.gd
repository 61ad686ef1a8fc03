extends MeshInstance

export var port = 5600
var udp = PacketPeerUDP.new()

func _ready():
	udp.listen(port, "127.0.0.1")

func _process(_delta):
	var newest = null
	while udp.get_available_packet_count() > 0:
		newest = parse_json(udp.get_packet().get_string_from_utf8())
	if newest is Dictionary:
		for shape in newest.shapes:
			set("blend_shapes/" + shape, newest.shapes[shape])
		var head = newest.head
		rotation = Vector3(-head.get("pitch", 0), head.get("yaw", 0), -head.get("roll", 0))
