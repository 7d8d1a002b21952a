// A live session's socket. Audio is kept until it is acknowledged, and sent again after any break.

const CHUNK_BYTES = 2 ** 20 - 8;
// A network that is gone often closes nothing. It shows as audio that gets no ack.
const PATIENCE_MS = 10_000;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

function frameOf(sequence, audio) {
  const frame = new Uint8Array(8 + audio.length);
  const header = new DataView(frame.buffer);
  header.setUint32(0, sequence);
  header.setUint32(4, ~audio.reduce((crc, byte) => CRC_TABLE[(crc ^ byte) & 255] ^ (crc >>> 8), ~0));
  frame.set(audio, 8);
  return frame;
}

export class LiveStream {
  #url;
  #listener;
  #socket = null;
  #waitingSince = 0;
  #watchdog;
  #unacknowledged = [];
  #acknowledged = 0;
  isAttached = false;
  nextSegment = 0;

  // The listener has onChange(), onSegment(segment) and onNotice(notice).
  constructor(url, listener) {
    this.#url = url;
    this.#listener = listener;
    this.#connect();
    this.#watchdog = setInterval(() => this.#check(), 1000);
  }

  get lastSequence() {
    return this.#acknowledged + this.#unacknowledged.length - 1;
  }

  get isSettled() {
    return this.#unacknowledged.length === 0;
  }

  add(audio) {
    if (this.isSettled) this.#waitingSince = Date.now();
    for (let start = 0; start < audio.length; start += CHUNK_BYTES) {
      const frame = frameOf(this.lastSequence + 1, audio.subarray(start, start + CHUNK_BYTES));
      this.#unacknowledged.push(frame);
      if (this.isAttached) this.#socket.send(frame);
    }
  }

  takeSegment(segment) {
    if (segment.index !== this.nextSegment) return;
    if (segment.final) this.nextSegment++;
    this.#listener.onSegment(segment);
  }

  close() {
    clearInterval(this.#watchdog);
    this.#drop();
  }

  #connect() {
    this.#socket = new WebSocket(`${this.#url}?after_segment=${this.nextSegment - 1}`);
    this.#socket.onmessage = (message) => this.#take(JSON.parse(message.data));
    this.#socket.onclose = () => this.#drop();
    this.#waitingSince = Date.now();
  }

  #drop() {
    if (this.#socket) {
      this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = null;
    this.isAttached = false;
    this.#listener.onChange();
  }

  #check() {
    const isWaiting = !this.isAttached || !this.isSettled;
    if (!this.#socket) this.#connect();
    else if (isWaiting && Date.now() > this.#waitingSince + PATIENCE_MS) this.#drop();
  }

  #take({ type, data }) {
    if (type === "com.earmark.live.ack.v1") {
      const stored = this.#unacknowledged.splice(0, data.next_sequence - this.#acknowledged);
      this.#acknowledged += stored.length;
      this.#waitingSince = Date.now();
      if (!this.isAttached) for (const frame of this.#unacknowledged) this.#socket.send(frame);
      this.isAttached = true;
      this.#listener.onChange();
    } else if (type === "com.earmark.live.segment.v1") {
      this.takeSegment(data);
    } else if (type === "com.earmark.live.notice.v1") {
      if (data.code === "bad_checksum") this.#drop();
      else this.#listener.onNotice(data);
    }
  }
}
