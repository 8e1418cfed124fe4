// Drives a Blossom server with two independent clients.
//
// Usage: node blossom.mjs SERVER_URL < secret-key
//
// The key, in hex or as an nsec, must be allowed to store on the server.
import assert from 'node:assert/strict'
import { createHash, randomBytes } from 'node:crypto'
import { text } from 'node:stream/consumers'
import { Actions, createDeleteAuth, createUploadAuth } from 'blossom-client-sdk'
import { decode } from 'nostr-tools/nip19'
import { BlossomClient } from 'nostr-tools/nipb7'
import { generateSecretKey } from 'nostr-tools/pure'
import { PlainKeySigner } from 'nostr-tools/signer'

const server = process.argv[2]
if (!server) {
  console.error('usage: node blossom.mjs SERVER_URL < secret-key')
  process.exit(2)
}

async function readSigner() {
  const key = (await text(process.stdin)).trim()
  try {
    const signer = new PlainKeySigner(key.startsWith('nsec') ? decode(key).data : Uint8Array.from(Buffer.from(key, 'hex')))
    await signer.getPublicKey()
    return signer
  } catch {
    // The libraries' own errors would repeat the key.
    console.error('standard input must hold a secret key, in hex or as an nsec')
    process.exit(2)
  }
}

function sample() {
  const bytes = randomBytes(100_000)
  return { bytes, blob: new Blob([bytes], { type: 'image/png' }), sha256: createHash('sha256').update(bytes).digest('hex') }
}

async function checkDescriptor(descriptor, { bytes, sha256 }) {
  assert.deepEqual([descriptor.sha256, descriptor.size, descriptor.type], [sha256, bytes.length, 'image/png'])
  const part = await fetch(descriptor.url, { headers: { Range: 'bytes=10-19' } })
  assert.equal(part.status, 206)
  assert.deepEqual(Buffer.from(await part.arrayBuffer()), bytes.subarray(10, 20))
}

async function withNostrTools(signer) {
  const client = new BlossomClient(server, signer)
  const file = sample()
  await checkDescriptor(await client.uploadBlob(file.blob), file)
  await client.check(file.sha256)
  assert.deepEqual(Buffer.from(await client.download(file.sha256)), file.bytes)
  assert.ok((await client.list()).some(listed => listed.sha256 === file.sha256))

  const stranger = new BlossomClient(server, new PlainKeySigner(generateSecretKey()))
  await assert.rejects(stranger.uploadBlob(sample().blob), /403|may not store/)
  await assert.rejects(stranger.delete(file.sha256))

  await client.delete(file.sha256)
  await assert.rejects(client.check(file.sha256))
}

async function withBlossomSDK(signer) {
  const sign = draft => signer.signEvent(draft)
  const files = [sample(), sample(), sample()]
  const onAuth = (_, sha256) => createUploadAuth(sign, sha256, { servers: server })
  for (const file of files) {
    await checkDescriptor(await Actions.uploadBlob(server, file.blob, { onAuth }), file)
  }

  const listed = []
  for await (const page of Actions.iterateBlobs(server, await signer.getPublicKey(), { limit: 2 })) {
    listed.push(...page.map(descriptor => descriptor.sha256))
  }
  for (const { sha256, bytes } of files) {
    assert.equal(listed.filter(other => other === sha256).length, 1)
    assert.deepEqual(Buffer.from(await (await Actions.downloadBlob(server, sha256)).arrayBuffer()), bytes)
    assert.ok(await Actions.deleteBlob(server, sha256, { onAuth: () => createDeleteAuth(sign, sha256) }))
    assert.equal(await Actions.hasBlob(server, sha256), false)
  }
}

const signer = await readSigner()
await withNostrTools(signer)
console.log('ok nostr-tools')
await withBlossomSDK(signer)
console.log('ok blossom-client-sdk')
