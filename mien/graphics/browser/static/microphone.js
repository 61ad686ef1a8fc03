// The user's voice as `hear` events. This file is also the worklet that gathers the samples.

const PIECE = 0.04; // seconds

// `send` gets each event. The promise gives a function that closes the microphone.
export async function openMicrophone(send) {
  if (!navigator.mediaDevices) throw new Error("a browser gives it only to https pages and to localhost");
  // Automatic gain would raise a quiet room to the level of a voice.
  const wanted = { echoCancellation: true, autoGainControl: false, channelCount: 1 };
  const stream = await navigator.mediaDevices.getUserMedia({ audio: wanted });
  const audio = new AudioContext(); // Firefox refuses a rate other than the microphone's
  const close = () => {
    for (const track of stream.getTracks()) track.stop();
    audio.close();
  };
  try {
    await audio.audioWorklet.addModule(import.meta.url);
  } catch (error) {
    close();
    throw error;
  }
  const mono = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
  const pieces = new AudioWorkletNode(audio, "pieces", mono);
  pieces.port.onmessage = ({ data }) => {
    const pcm16 = btoa(String.fromCharCode(...new Uint8Array(data.buffer)));
    send({ type: "hear", pcm16, sample_rate: audio.sampleRate });
  };
  audio.createMediaStreamSource(stream).connect(pieces);
  return close;
}

globalThis.registerProcessor?.(
  "pieces",
  class extends AudioWorkletProcessor {
    piece = new Int16Array(Math.round(PIECE * sampleRate));
    filled = 0;

    process([[samples = []]]) {
      for (const sample of samples) {
        this.piece[this.filled++] = 32767 * Math.max(-1, Math.min(1, sample));
        if (this.filled < this.piece.length) continue;
        this.port.postMessage(this.piece);
        this.filled = 0;
      }
      return true;
    }
  },
);
