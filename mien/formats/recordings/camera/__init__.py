"""A face in a video or before a webcam, tracked by MediaPipe in a process of its own."""
