// Runs a query under each plan that the core has for it, through a function of the addon that only tests call.
import { createRequire } from 'node:module'
import { platform } from '../package/project.js'

const { steer } = createRequire(import.meta.url)(`../../pulka.${platform}.node`)

/** How many rows a leader reads before its rival takes over. The planner's own first budget is 32. */
const BUDGETS = [0, 1, 6]

/** Calls `run` with the name of each plan, while that plan is in force, and returns how many there were. */
export function underEveryPlan(run) {
  let [leaders, rivals, plans] = [1, 1, 0]
  try {
    for (let leader = 0; leader < leaders; leader++) {
      for (let rival = 0; rival < rivals; rival++) {
        for (const budget of BUDGETS) {
          steer([leader, rival, budget])
          run(`leader ${leader}, rival ${rival}, budget ${budget}`)
          plans++
          const most = steer([])
          leaders = Math.max(leaders, most[0])
          rivals = Math.max(rivals, most[1])
        }
      }
    }
  } finally {
    steer([])
  }
  return plans
}
