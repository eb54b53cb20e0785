<?xml version="1.0" encoding="UTF-8"?>
<!-- The poses are those that the paper gives. -->
<Controller type="Master-Slave" NumberOfWP="3" NumberOfHC="2" NumberOfVC="1" VacAttach="VC1">
  <wp1>
    <Action value="pick">
      <C1_POS value="Home"/><C2_POS value="End"/>
      <VC_POS value="Down"/><Vac value="On"/>
    </Action>
    <Action value="drop">
      <C1_POS value="Home"/><C2_POS value="Home"/>
      <VC_POS value="Down"/><Vac value="Off"/>
    </Action>
  </wp1>
  <wp2>
    <Action value="pick">
      <C1_POS value="End"/><C2_POS value="Home"/>
      <VC_POS value="Down"/><Vac value="On"/>
    </Action>
    <Action value="drop">
      <C1_POS value="Home"/><C2_POS value="Home"/>
      <VC_POS value="Down"/><Vac value="Off"/>
    </Action>
  </wp2>
  <wp3>
    <Action value="pick">
      <C1_POS value="End"/><C2_POS value="End"/>
      <VC_POS value="Down"/><Vac value="On"/>
    </Action>
    <Action value="drop">
      <C1_POS value="Home"/><C2_POS value="Home"/>
      <VC_POS value="Down"/><Vac value="Off"/>
    </Action>
  </wp3>
</Controller>
