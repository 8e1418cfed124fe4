// Usage: node bunker.mjs RELAY_URL
// Runs a NIP-46 remote signer for a new key, and prints its bunker:// URL once it listens.
import { randomUUID } from 'node:crypto'
import * as nip44 from 'nostr-tools/nip44'
import { toBunkerURL } from 'nostr-tools/nip46'
import { finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure'
import { Relay, useWebSocketImplementation } from 'nostr-tools/relay'
import WebSocket from 'ws'

useWebSocketImplementation(WebSocket)

const kind = 24133
const userKey = generateSecretKey()
const signerKey = generateSecretKey() // not the user's, which clients must not assume
const secret = randomUUID()
let pairedClient

const methods = {
  ping: () => 'pong',
  get_public_key: () => getPublicKey(userKey),
  sign_event: template => JSON.stringify(finalizeEvent(JSON.parse(template), userKey)),
  nip44_encrypt: (peer, plain) => nip44.encrypt(plain, nip44.getConversationKey(userKey, peer)),
  nip44_decrypt: (peer, payload) => nip44.decrypt(payload, nip44.getConversationKey(userKey, peer)),
}

function perform(client, { method, params }) {
  if (method === 'connect' && params[1] === secret) pairedClient ??= client
  if (client !== pairedClient) throw new Error('unknown client')
  if (method === 'connect') return 'ack'
  if (!Object.hasOwn(methods, method)) throw new Error('unknown method')
  return methods[method](...params)
}

async function answer(event) {
  const conversation = nip44.getConversationKey(signerKey, event.pubkey)
  const request = JSON.parse(nip44.decrypt(event.content, conversation))
  const response = { id: request.id }
  try {
    response.result = perform(event.pubkey, request)
  } catch (error) {
    response.error = error.message
  }
  const content = nip44.encrypt(JSON.stringify(response), conversation)
  const created_at = Math.floor(Date.now() / 1000)
  await relay.publish(finalizeEvent({ kind, created_at, tags: [['p', event.pubkey]], content }, signerKey))
}

const relay = await Relay.connect(process.argv[2])
relay.subscribe([{ kinds: [kind], '#p': [getPublicKey(signerKey)] }], {
  onevent: event => answer(event).catch(console.error),
  oneose: () => console.log(toBunkerURL({ pubkey: getPublicKey(signerKey), relays: [relay.url], secret })),
})
