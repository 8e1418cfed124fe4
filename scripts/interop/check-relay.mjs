// Usage: node check-relay.mjs RELAY_URL < SECRET_KEY
// Checks a relay with nostr-tools. The key, an nsec or hex, must be allowed to
// store events there. Exits with 1 at the first failure.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { fetchRelayInformation } from 'nostr-tools/nip11'
import { decode } from 'nostr-tools/nip19'
import { finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure'
import { Relay, useWebSocketImplementation } from 'nostr-tools/relay'
import WebSocket from 'ws'

useWebSocketImplementation(WebSocket)

const patience = 60_000
const url = process.argv[2]
const input = readFileSync(0, 'utf8').trim()
const key = input.startsWith('nsec1') ? decode(input).data : Uint8Array.from(Buffer.from(input, 'hex'))
const author = getPublicKey(key)
const now = Math.floor(Date.now() / 1000)
const relay = await Relay.connect(url)
relay.publishTimeout = relay.baseEoseTimeout = patience

const sign = (fields, signer = key) => finalizeEvent({ kind: 1, created_at: now, tags: [], content: randomUUID(), ...fields }, signer)

async function publish(fields) {
  const event = sign(fields)
  await relay.publish(event)
  return event.id
}

// Resolves at EOSE with the stored ids, and with a promise of the next live one.
function subscribe(filter) {
  return new Promise((resolve, reject) => {
    const stored = []
    let receive = id => stored.push(id)
    const subscription = relay.subscribe([filter], {
      onevent: event => receive(event.id),
      oninvalidevent: () => reject(new Error('the relay sent an invalid event')),
      oneose: () => resolve({ stored, next: new Promise(live => (receive = live)), subscription }),
      onclose: reason => reject(new Error(reason)),
    })
  })
}

async function query(filter) {
  const { stored, subscription } = await subscribe(filter)
  subscription.close()
  return stored
}

const checks = {
  async 'information document'() {
    const { supported_nips } = await fetchRelayInformation(url)
    for (const nip of [1, 9, 11, 42]) assert.ok(supported_nips.includes(nip), `NIP-${nip}`)
  },
  async 'stored events, newest first'() {
    const tags = [['t', randomUUID()]]
    const older = await publish({ tags, created_at: now - 1, content: 'a "quote" \\ <b> \n\t\u0001\u2028 日本 🗺' })
    const newer = await publish({ tags })
    assert.deepEqual(await query({ '#t': [tags[0][1]] }), [newer, older])
    assert.deepEqual(await query({ '#t': [tags[0][1]], limit: 1 }), [newer])
    assert.deepEqual(await query({ ids: [older, newer], until: now - 1 }), [older])
  },
  async 'live and ephemeral events'() {
    for (const kind of [1, 20001]) {
      const { next, subscription } = await subscribe({ kinds: [kind], authors: [author], limit: 0 })
      const id = await publish({ kind })
      assert.equal(await next, id)
      subscription.close()
      assert.equal((await query({ ids: [id] })).length, kind === 1 ? 1 : 0)
    }
  },
  async 'replacement and deletion'() {
    const d = randomUUID()
    const version = created_at => publish({ kind: 30078, tags: [['d', d]], created_at })
    await version(now - 2)
    const latest = await version(now - 1)
    assert.deepEqual(await query({ '#d': [d] }), [latest])
    await publish({ kind: 5, tags: [['a', `30078:${author}:${d}`]] })
    await assert.rejects(version(now - 2))
    assert.deepEqual(await query({ '#d': [d] }), [])
  },
  async 'forgeries and strangers'() {
    await assert.rejects(relay.publish({ ...sign({}), content: 'altered' }), /invalid:/)
    await assert.rejects(relay.publish(sign({}, generateSecretKey())), /(blocked|restricted):/)
  },
  async 'authentication'() {
    await assert.rejects(publish({ tags: [['-']] }), /auth-required:/)
    await relay.auth(async template => finalizeEvent(template, key))
    await publish({ tags: [['-']] })
  },
}

for (const [name, check] of Object.entries(checks)) {
  const deadline = setTimeout(() => assert.fail(`${name}: timed out`), patience)
  await check()
  clearTimeout(deadline)
  console.log(`ok: ${name}`)
}
relay.close()
