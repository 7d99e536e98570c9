<!-- The port vm2 of dual-stack.yaml, as a libvirt guest's interface. Put it in the domain's <devices>, or run
       virsh attach-device GUEST libvirt-interface.xml
     libvirt then plugs it each time that the guest starts. `weft export` shows a port's mac and id. -->
<interface type='bridge'>
  <source bridge='br-int'/>
  <virtualport type='openvswitch'>
    <parameters interfaceid='7d0c1f6e-3b52-4c8a-9e41-5a2f8b6d0002'/>
  </virtualport>
  <mac address='fa:16:3e:00:00:02'/>
  <model type='virtio'/>
  <mtu size='1450'/>
</interface>
