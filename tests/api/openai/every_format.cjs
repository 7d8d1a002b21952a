// Prints, as JSON, what OpenAI's JavaScript SDK makes of each format. The SDK finds the address
// and the key in its usual variables.
const { createReadStream } = require("node:fs");
const { OpenAI } = require("openai");

const client = new OpenAI();
const create = (fields) =>
  client.audio.transcriptions.create({
    file: createReadStream(process.argv[2]),
    model: "whisper-1",
    ...fields,
  });

async function main() {
  const seen = { stream: [], models: [] };
  for (const format of ["json", "text", "srt", "vtt", "diarized_json"]) {
    seen[format] = await create({ response_format: format });
  }
  seen.verbose_json = await create({
    response_format: "verbose_json",
    timestamp_granularities: ["word", "segment"],
  });
  for await (const event of await create({ stream: true })) seen.stream.push(event);
  for await (const model of client.models.list()) seen.models.push(model.id);
  seen.refusal = await create({ language: "no such language" }).catch((error) => [
    error instanceof OpenAI.BadRequestError,
    error.param,
  ]);
  console.log(JSON.stringify(seen));
}

main();
