#!/usr/bin/env node
require('../dist/sealpost-agent.cjs');
