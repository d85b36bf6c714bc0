// npm run soak: the kill test, the fault sweep, the power cuts, the fuzzing and the series of releases, at length.
// A failure keeps its folder, or names its seed.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { root, toolPath } from '../../scripts/run.js'
import { PowerCuts } from './power-cut/cuts.js'
import { STORIES } from './power-cut/stories.js'
import { SIZES } from './rig/ledger.js'
import { obstacle } from './rig/library.js'
import { PHASES as KILL_PHASES, Killer } from './support/kills.js'
import { seeded } from './support/random.js'
import { KINDS, MODES, sampleOf, takeTurns } from './sweep/cases.js'
import { PHASES } from './sweep/phases.js'
import { Sweep } from './sweep/sweep.js'

const ROUNDS_FOR_EACH_DATABASE = 3 * KILL_PHASES.length
const CHOICES = {
  part: ['kills', 'sweep', 'power-cut', 'fuzz', 'releases'],
  phase: [...new Set([...Object.keys(PHASES), ...Object.keys(STORIES)])],
  size: Object.keys(SIZES),
  kind: Object.keys(KINDS),
  mode: Object.keys(MODES),
}
const NUMBERS = { seed: 1, lanes: undefined, rounds: 1000, sample: undefined, runs: 1, cuts: 200, times: 30 }
const USAGE = `npm run soak -- [options]. The first five may be repeated, and choose all by default.
  --part    ${CHOICES.part.join(', ')}
  --phase   Of the sweep: ${Object.keys(PHASES).join(', ')}
            Of the power cuts: ${Object.keys(STORIES).join(', ')}
  --size    ${CHOICES.size.join(', ')}
  --kind    The call that the sweep fails: ${CHOICES.kind.join(', ')}
  --mode    How it fails: ${CHOICES.mode.join(', ')}
            Without it each call fails once, and from then on with one of the three endings, by the seed
  --seed    The first seed (${NUMBERS.seed})
  --lanes   Processes at once (2 for the kills, and otherwise 4, since they often wait)
  --rounds  Kills (${NUMBERS.rounds})
  --sample  Cases in each phase of the sweep (all)
  --runs    Recorded runs for each phase and size of the power cuts (${NUMBERS.runs})
  --cuts    Power cuts in each of those (${NUMBERS.cuts})
  --times   How many times the usual cases the fuzzing and the releases run (${NUMBERS.times})
  --case    One case of the sweep, as a failure names it
  --image   One folder that a failed power cut kept`

function refuse(why) {
  console.error(`${why}\n\n${USAGE}`)
  process.exit(2)
}

function readOptions() {
  const names = [...Object.keys(CHOICES), ...Object.keys(NUMBERS), 'case', 'image']
  const options = Object.fromEntries(names.map((name) => [name, { type: 'string', multiple: name in CHOICES }]))
  let values
  try {
    ;({ values } = parseArgs({ options }))
  } catch (error) {
    refuse(error.message)
  }
  if (values.case) {
    const [phase, size, kind, nth, mode] = values.case.split('/')
    if (!(phase in PHASES && Number(nth) > 0)) refuse(`There is no case ${values.case}`)
    Object.assign(values, { part: ['sweep'], size: [size], kind: [kind], mode: [mode] })
    values.case = { phase, size, kind, nth: Number(nth), mode }
  }
  values.hasModes = 'mode' in values
  if (values.image) values.part = ['power-cut']
  if (values.kind || values.mode || values.sample) values.part ??= ['sweep']
  if (values.phase || values.size) values.part ??= ['sweep', 'power-cut']
  for (const [name, known] of Object.entries(CHOICES)) {
    values[name] ??= known
    for (const value of values[name]) if (!known.includes(value)) refuse(`There is no ${name} "${value}"`)
  }
  for (const [name, usual] of Object.entries(NUMBERS)) {
    if (!/^[1-9]\d*$/.test(values[name] ?? '1')) refuse(`--${name} takes a positive integer`)
    values[name] = values[name] ? Number(values[name]) : usual
  }
  return values
}

const options = readOptions()
const total = (tally, column) => Object.values(tally).reduce((sum, row) => sum + row[column], 0)

async function kills(place, fail) {
  const killer = new Killer()
  let [left, seed, done] = [options.rounds, options.seed, 0]
  async function lane() {
    while (left > 0) {
      const share = Math.min(left, ROUNDS_FOR_EACH_DATABASE)
      left -= share
      const own = mkdtempSync(join(place, 'kills-'))
      try {
        await killer.run(own, seed++, share)
      } catch (error) {
        left = 0
        return fail(`${own}: ${error.stack}`)
      }
      rmSync(own, { recursive: true })
      done += share
      console.log(`${done} of ${options.rounds} kills`)
    }
  }
  await Promise.all(Array.from({ length: options.lanes ?? 2 }, lane))
  console.table(killer.tally)
  return `${done} kills, before which ${killer.commits} commits had returned`
}

async function sweep(place, fail) {
  const sweeper = new Sweep(place, options.lanes ?? 4)
  if (options.case) await sweeper.run([options.case], fail)
  for (const phase of options.case ? [] : options.phase.filter((name) => name in PHASES)) {
    try {
      const all = await sweeper.casesOf(phase, options.size)
      const ofKinds = all.filter(({ kind }) => options.kind.includes(kind))
      const chosen = options.hasModes
        ? ofKinds.filter(({ mode }) => options.mode.includes(mode))
        : takeTurns(ofKinds, options.seed)
      const cases = options.sample ? sampleOf(chosen, options.sample, seeded(options.seed)) : chosen
      console.log(`${cases.length} faults in "${phase}"`)
      await sweeper.run(cases, fail)
    } catch (error) {
      fail(`"${phase}" with no fault: ${error.message}`)
    }
  }
  console.table(sweeper.tally)
  return `${total(sweeper.tally, 'cases')} faults`
}

async function powerCuts(place, fail) {
  const cutter = new PowerCuts(place)
  if (options.image) {
    const expected = JSON.parse(readFileSync(`${options.image}.json`))
    await cutter.retry(options.image, expected).catch((error) => fail(error.message))
    return 'One folder'
  }
  for (const story of options.phase.filter((name) => name in STORIES)) {
    const runsOf = (size) =>
      Array.from({ length: options.runs }, (_, at) => ({ story, size, seed: options.seed + at, cuts: options.cuts }))
    console.log(`Power cuts in "${story}"`)
    await cutter.run(options.size.flatMap(runsOf), options.lanes ?? 4, fail)
  }
  console.table(cutter.tally)
  const { reusedSegments, removedBlobs } = cutter.seen
  return `${total(cutter.tally, 'cuts')} power cuts, in runs that reused ${reusedSegments} segments and removed ${removedBlobs} blobs`
}

/** Runs some test files with larger `amounts`, and gives whether they pass. */
function passAtLength(names, amounts) {
  const files = names.map((name) => `__test__/${name}.test.js`)
  const settings = { cwd: root, stdio: 'inherit', env: { ...process.env, ...amounts } }
  return spawnSync(process.execPath, [toolPath('ava', 'ava'), '--timeout=1h', ...files], settings).status === 0
}

function releases(_, fail) {
  const passes = passAtLength(['going-back/history/history'], { PULKA_FUZZ: options.times })
  if (!passes) fail(`npm run soak -- --part releases --times ${options.times}`)
  return `${options.times} times the series of releases`
}

function fuzz(_, fail) {
  const names = [
    'queries/random/random',
    'queries/hierarchy',
    'search/model',
    'search/phrases',
    'sharing/socket',
    'durability/terminate',
    'durability/reopen',
  ]
  const amounts = { PULKA_FUZZ: options.times, PULKA_ROUNDS: Math.max(40, 10 * options.times) }
  if (!passAtLength(names, amounts)) fail(`npm run soak -- --part fuzz --times ${options.times}`)
  return `${options.times} times the random queries, searches and socket traffic, and ${amounts.PULKA_ROUNDS} terminated workers`
}

const PARTS = { kills, sweep, 'power-cut': powerCuts, fuzz, releases }

for (const part of options.part) {
  if (['sweep', 'power-cut'].includes(part) && obstacle()) {
    console.log(`Skipped ${part}: ${obstacle()}.`)
    continue
  }
  const place = realpathSync(mkdtempSync(join(tmpdir(), 'pulka-soak-')))
  const started = performance.now()
  let failures = 0
  const summary = await PARTS[part](place, (description) => {
    failures++
    console.error(`\nFAILED: ${description}`)
  })
  const seconds = Math.round((performance.now() - started) / 1000)
  console.log(`${summary}: ${failures || 'none'} failed. It took ${seconds} s.`)
  if (failures > 0) process.exitCode = 1
  else rmSync(place, { recursive: true })
}
