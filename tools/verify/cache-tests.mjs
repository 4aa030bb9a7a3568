// The part of tools/cache-tests that runs and scores the suite, which is both client and origin.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import net from 'node:net'
import { createInterface } from 'node:readline'
import { pathToFileURL } from 'node:url'

const LOOPBACK = '127.0.0.1'
const [edition, directory, program, page, ...options] = process.argv.slice(2)
const named = options.filter(option => option !== '--verbose')
const verbose = options.length > 0

const engine = edition === 'npm' ? '.' : 'test-engine'
const load = path => import(pathToFileURL(`${directory}/${path}`))

// The suite's server has no setting for its address, and would listen on every interface.
async function startOrigin () {
  const listen = net.Server.prototype.listen
  let listening
  net.Server.prototype.listen = function () {
    listening = once(this, 'listening').then(() => this.address().port)
    return listen.call(this, 0, LOOPBACK)
  }
  process.env.npm_config_protocol = 'http'
  process.env.npm_config_port = '0'
  process.env.npm_config_pidfile = '/dev/null'
  process.chdir(directory) // it also serves files from there
  await load(`${engine}/server/server.mjs`)
  net.Server.prototype.listen = listen
  return `http://${LOOPBACK}:${await listening}`
}

async function freeAddresses (count) {
  const servers = Array.from({ length: count }, () => net.createServer().listen(0, LOOPBACK))
  await Promise.all(servers.map(server => once(server, 'listening')))
  const addresses = servers.map(server => `${LOOPBACK}:${server.address().port}`)
  await Promise.all(servers.map(server => once(server.close(), 'close')))
  return addresses
}

async function startProxy (origin) {
  const [address, admin] = await freeAddresses(2)
  const proxy = spawn(program, ['--origin', origin, '--listen', address, '--admin', admin],
    { stdio: ['ignore', 'ignore', 'pipe'] })
  const log = []
  process.on('exit', () => proxy.kill())
  proxy.on('close', (status, signal) => {
    console.error(`${log.join('\n')}\nttlproxy ended early: ${signal ?? status}`)
    process.exit(1)
  })
  await new Promise(resolve => createInterface(proxy.stderr).on('line', line => {
    log.push(line)
    if (/\bready\b/.test(line)) resolve()
  }))
  return `http://${address}`
}

// Each test with `fault`: why it or a test that it depends on failed, or else undefined.
async function run (tests, base) {
  const { runTests, getResults } = await load(`${engine}/client/runner.mjs`)
  const fetcher = edition === 'npm' ? [createRequire(`${directory}/`)('node-fetch')] : []
  await runTests([{ tests }], ...fetcher, false, base)
  const results = getResults()
  const faultOf = id => {
    const test = tests.find(candidate => candidate.id === id)
    const failed = named.length > 0 ? undefined : test.depends_on?.find(faultOf)
    if (failed) return `depends on ${failed}`
    return results[id] === true ? undefined : results[id].join(': ')
  }
  return tests.map(({ id, kind = 'required' }) => ({ id, kind, fault: faultOf(id) }))
}

// The names in the page's rows of the form "| `test`, `test` | EDITION |", where that may be "both".
function listedFailures () {
  const rows = readFileSync(page, 'utf8').match(RegExp(`^\\| \`[^|]*\\| (${edition}|both) \\|`, 'gm'))
  return new Set(rows?.flatMap(row => row.match(/(?<=`)[^`, ]+(?=`)/g)))
}

function disagreements (outcomes) {
  const listed = listedFailures()
  const unlisted = outcomes.filter(({ id, kind, fault }) =>
    kind !== 'check' && fault && !listed.delete(id))
  return [
    ...unlisted.map(({ id, fault }) => `${id} fails, and is not listed: ${fault}`),
    ...[...listed].map(id => `${id} is listed, and does not fail`)
  ]
}

function report (outcomes) {
  for (const { id, kind, fault } of verbose ? outcomes : []) {
    console.log(`${fault ? 'no ' : 'yes'} ${kind.padEnd(8)} ${id}${fault ? `: ${fault}` : ''}`)
  }
  for (const kind of ['required', 'optimal']) {
    const all = outcomes.filter(outcome => outcome.kind === kind)
    console.log(`${kind}: ${all.filter(({ fault }) => !fault).length} of ${all.length} pass`)
  }
}

async function chooseTests () {
  const { default: groups } = await load('tests/index.mjs')
  const tests = groups.flatMap(group => group.tests).filter(test => !test.browser_only)
  const unknown = named.find(id => !tests.some(test => test.id === id))
  if (unknown) {
    console.error(`cache-tests: there is no test "${unknown}"; --verbose lists them all`)
    process.exit(2)
  }
  if (named.length === 0) return tests
  return tests.filter(test => named.includes(test.id)).map(test => ({ ...test, dump: true }))
}

const outcomes = await run(await chooseTests(), await startProxy(await startOrigin()))
report(outcomes)
const complaints = named.length > 0
  ? outcomes.filter(({ fault }) => fault).map(({ id }) => `${id} fails`)
  : disagreements(outcomes)
complaints.forEach(complaint => console.error(complaint))
process.stdout.write('', () => process.exit(complaints.length > 0 ? 1 : 0))
