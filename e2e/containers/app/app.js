console.log(JSON.stringify({ pid: process.pid, uid: process.getuid(), DB_PASS: process.env.DB_PASS }));
