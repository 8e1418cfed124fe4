// Usage: node relay.mjs [PORT]
// Runs the @nostr-relay relay in memory on loopback, and prints its URL once it listens.
import { NostrRelay } from '@nostr-relay/core'
import { EventRepositorySqlite } from '@nostr-relay/event-repository-sqlite'
import { Validator } from '@nostr-relay/validator'
import { WebSocketServer } from 'ws'

const host = '127.0.0.1'

// It clamps an answer to ten times this, without saying so.
const events = new EventRepositorySqlite(':memory:', { defaultLimit: 10 })
await events.init()
// The hostname turns NIP-42 on. The cache would hide a release for a second.
const relay = new NostrRelay(events, { hostname: host, filterResultCacheTtl: 0 })
const validator = new Validator()

const server = new WebSocketServer({ host, port: Number(process.argv[2] ?? 0) })
server.on('listening', () => console.log(`ws://${host}:${server.address().port}`))
server.on('connection', client => {
  relay.handleConnection(client)
  client.on('close', () => relay.handleDisconnect(client))
  client.on('error', () => client.terminate())
  client.on('message', async data => {
    try {
      await relay.handleMessage(client, await validator.validateIncomingMessage(data))
    } catch (error) {
      client.send(JSON.stringify(['NOTICE', error.message]))
    }
  })
})
